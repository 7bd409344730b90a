import type { Table } from '../../schema/table.ts';
import type { RowsEvent } from '../binlog/transaction.ts';
import { ByteReader, hasBit } from './byte-reader.ts';
import { ImageOp, type ImageStep } from './image-plan.ts';
import type { ImageReader } from './image-reader.ts';
import type { Row } from './row.ts';
import { absentColumn, absentGeneratedColumn, Malformed, malformedRow } from './row-errors.ts';

const PARTIAL_JSON_OPTION = 1;
/** A current row of a system-versioned table ends at the greatest TIMESTAMP, which MariaDB 11.5 moved. */
const LAST_SECONDS = [2 ** 31 - 1, 2 ** 32 - 1];
const LAST_MICROS = 999_999;

export interface CursorParts {
  readonly table: Table;
  readonly steps: readonly ImageStep[];
  readonly reader: ImageReader;
  /** The server may leave generated columns out of an image that is otherwise full, as MariaDB 11.8 does. */
  readonly omitsGenerated: boolean;
  readonly before: Row;
  readonly after: Row;
  /** The slot of a system-versioned table's row end; otherwise -1. */
  readonly rowEnd: number;
}

/** Walks the rows of one event at a time, refilling `before` and `after`. */
export class ChangeCursor {
  /** The row's own: in a system-versioned table, a delete is logged as an update. */
  operation: RowsEvent['operation'] = 'insert';
  /** The row's number in its event, from 0. */
  index = -1;
  /** Filled for an update or a delete. */
  readonly before: Row;
  /** Filled for an insert or an update. */
  readonly after: Row;
  readonly #parts: CursorParts;
  readonly #jsonBitmapBytes: number;
  #event: RowsEvent | undefined;
  #pos = 0;
  #beforeSteps: readonly ImageStep[];
  #afterSteps: readonly ImageStep[];

  constructor(parts: CursorParts) {
    this.#parts = parts;
    this.before = parts.before;
    this.after = parts.after;
    this.#beforeSteps = parts.steps;
    this.#afterSteps = parts.steps;
    this.#jsonBitmapBytes = (parts.steps.filter((step) => step.jsonOrdinal >= 0).length + 7) >> 3;
  }

  /** The body is the column count, a bitmap of the columns present (two for an update), then the images. */
  open(event: RowsEvent): void {
    this.#event = undefined;
    try {
      const header = new ByteReader(event.body);
      if (header.integer() !== this.#parts.steps.length)
        throw new Malformed('its event and its TABLE_MAP count other columns');
      this.#beforeSteps = this.#presentSteps(header);
      this.#afterSteps = event.operation === 'update' ? this.#presentSteps(header) : this.#beforeSteps;
      this.#pos = header.pos;
    } catch (error) {
      throw malformedRow(this.#parts.table, error);
    }
    this.#event = event;
    this.index = -1;
  }

  next(): boolean {
    const event = this.#event;
    try {
      while (event !== undefined && this.#pos < event.body.length) {
        this.#readImages(event);
        if (this.#parts.rowEnd < 0 || this.#translateVersions()) return true;
      }
    } catch (error) {
      throw malformedRow(this.#parts.table, error);
    }
    this.#event = undefined;
    return false;
  }

  #readImages({ operation, body, partialJson }: RowsEvent): void {
    const { reader } = this.#parts;
    const start = this.#pos;
    this.operation = operation;
    this.index++;
    reader.diffs = undefined;
    if (operation !== 'insert') this.#pos = reader.read(this.#beforeSteps, body, this.#pos, this.before);
    if (partialJson) this.#readValueOptions(body);
    if (operation !== 'delete') this.#pos = reader.read(this.#afterSteps, body, this.#pos, this.after);
    if (this.#pos === start) throw new Malformed('its image has no columns');
  }

  #readValueOptions(body: Buffer): void {
    const options = new ByteReader(body);
    options.pos = this.#pos;
    const bits = options.integer();
    if (bits > PARTIAL_JSON_OPTION) throw new Malformed('it was logged with unknown binlog_row_value_options');
    if (bits === PARTIAL_JSON_OPTION) {
      this.#parts.reader.diffs = { columns: options.take(this.#jsonBitmapBytes), before: this.before };
    }
    this.#pos = options.pos;
  }

  /** A column may be absent only if nobody needs it. */
  #presentSteps(header: ByteReader): readonly ImageStep[] {
    const { steps, table, omitsGenerated } = this.#parts;
    let complete = true;
    const start = header.pos;
    for (let left = steps.length; left > 0; left -= 8) {
      const all = left >= 8 ? 0xff : (1 << left) - 1;
      if ((header.byte() & all) !== all) complete = false;
    }
    if (complete) return steps;
    const present = header.bytes.subarray(start, header.pos);
    const absent = steps.find((step, i) => step.op !== ImageOp.skip && !hasBit(present, i));
    if (absent === undefined) return steps.filter((_, i) => hasBit(present, i));
    const name = table.columns[absent.index]?.name ?? 'row_end';
    const isOtherwiseFull = table.columns.every((column, i) => column.generated !== undefined || hasBit(present, i));
    if (omitsGenerated && isOtherwiseFull && table.columns[absent.index] !== undefined) {
      throw absentGeneratedColumn(table, name);
    }
    throw absentColumn(table, name);
  }

  /** Says what the change did to the table's current rows; false if it touched only history. */
  #translateVersions(): boolean {
    const was = this.operation !== 'insert' && this.#isCurrent(this.before);
    const is = this.operation !== 'delete' && this.#isCurrent(this.after);
    this.operation = was && is ? 'update' : was ? 'delete' : 'insert';
    return was || is;
  }

  #isCurrent(row: Row): boolean {
    const { rowEnd } = this.#parts;
    return row.micros[rowEnd] === LAST_MICROS && LAST_SECONDS.includes(row.number[rowEnd]!);
  }
}
