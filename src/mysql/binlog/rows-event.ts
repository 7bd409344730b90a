import { MalformedEvent } from './binlog-errors.ts';
import { ByteCursor } from './byte-cursor.ts';
import { inflateRest } from './inflate.ts';
import { EventType, type RawEvent, uint16 } from './raw-event.ts';
import { TABLE_HEADER_BYTES } from './table-maps.ts';
import type { RowsEvent } from './transaction.ts';

const FLAGS_OFFSET = 6;
const END_OF_STATEMENT = 0x01;

export interface RowsLayout {
  readonly operation: RowsEvent['operation'];
  /** Version 2 adds a block of extra data, which starts with its own length. */
  readonly extraData: boolean;
  readonly compressed: boolean;
}

/** By event type; a hole for any that holds no rows. */
export const ROWS_LAYOUTS: readonly (RowsLayout | undefined)[] = layouts();

function layouts(): (RowsLayout | undefined)[] {
  const byType = new Array<RowsLayout | undefined>(256).fill(undefined);
  (['insert', 'update', 'delete'] as const).forEach((operation, offset) => {
    byType[EventType.WRITE_ROWS_V1 + offset] = { operation, extraData: false, compressed: false };
    byType[EventType.WRITE_ROWS + offset] = { operation, extraData: true, compressed: false };
    byType[EventType.WRITE_ROWS_COMPRESSED_V1 + offset] = { operation, extraData: false, compressed: true };
    byType[EventType.WRITE_ROWS_COMPRESSED + offset] = { operation, extraData: true, compressed: true };
  });
  byType[EventType.PARTIAL_UPDATE_ROWS] = byType[EventType.UPDATE_ROWS];
  return byType;
}

export function endsStatement({ buffer, start }: RawEvent): boolean {
  return (buffer[start + FLAGS_OFFSET]! & END_OF_STATEMENT) !== 0;
}

//  | table id 6 | flags 2 | extra data | column count | a column bitmap for each image | rows, perhaps compressed |
export function rowsBody(event: RawEvent, layout: RowsLayout): Buffer {
  const { buffer, end } = event;
  let start = event.start + TABLE_HEADER_BYTES;
  if (layout.extraData) {
    const length = start + 2 <= end ? uint16(buffer, start) : 0;
    if (length < 2) throw new MalformedEvent('its extra data is cut short');
    start += length;
  }
  if (start >= end) throw new MalformedEvent('it has no columns');
  if (!layout.compressed) return buffer.subarray(start, end);
  const cursor = new ByteCursor({ buffer, start, end });
  cursor.skip(Math.ceil(cursor.packed() / 8) * (layout.operation === 'update' ? 2 : 1));
  return Buffer.concat([buffer.subarray(start, cursor.at), inflateRest(cursor)]);
}
