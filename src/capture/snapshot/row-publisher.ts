import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { BadRecordHandler, Origin, SnapshotMarker } from '../../format/record-format.ts';
import type { Row } from '../../mysql/rows/row.ts';
import type { ChunkRows } from '../../mysql/snapshot/table-scan.ts';
import type { CapturedTable } from '../captured-table.ts';
import type { Output } from '../output.ts';
import type { OutputWait } from '../output-wait.ts';
import type { ResumePoint } from '../state.ts';
import type { Fold } from './held-changes.ts';

/** Sockets and other connectors get a turn after this many rows. */
const ROWS_A_TURN = 512;

export function snapshotOrigin(
  { position }: Pick<ResumePoint, 'position'>,
  readAt: number,
  onBadRecord?: BadRecordHandler,
): Origin {
  const { file, pos } = position;
  return {
    file,
    pos,
    gtid: undefined,
    serverId: 0,
    threadId: undefined,
    micros: readAt * 1000,
    query: undefined,
    onBadRecord,
  };
}

/** Called each time the output has taken some rows. It may commit them. If it gives false, no further row is touched. */
type AfterTurn = () => Promise<boolean>;

/** Writes rows as `r` records. It keeps the latest one back, since only `finish` knows whether that is marked as last. */
export class RowPublisher {
  count = 0;
  readonly #table: CapturedTable;
  readonly #output: Output;
  readonly #origin: Origin;
  readonly #plain: SnapshotMarker;
  readonly #wait: OutputWait;
  readonly #afterTurn: AfterTurn;
  #marker: SnapshotMarker;
  #latest: Buffer | undefined;

  constructor(
    table: CapturedTable,
    output: Output,
    origin: Origin,
    firstMarker: SnapshotMarker,
    wait: OutputWait,
    afterTurn: AfterTurn,
  ) {
    this.#wait = wait;
    this.#afterTurn = afterTurn;
    this.#table = table;
    this.#output = output;
    this.#origin = origin;
    this.#marker = firstMarker;
    this.#plain = firstMarker === 'incremental' ? 'incremental' : 'true';
  }

  async page(rows: ChunkRows, fold?: Fold): Promise<void> {
    if (fold === undefined) return this.#write(rows.count, (index) => rows.row(index));
    const kept: number[] = [];
    for (let index = 0; index < rows.count; index++) if (fold.keeps(rows.row(index))) kept.push(index);
    return this.#write(kept.length, (index) => rows.row(kept[index]!));
  }

  packed(images: readonly Buffer[]): Promise<void> {
    const { codec } = this.#table;
    const row = codec.newRow();
    return this.#write(images.length, (index) => codec.unpack(images[index]!, row));
  }

  finish(lastMarker?: 'last' | 'last_in_data_collection'): void {
    if (this.#latest === undefined) return;
    // Debezium's order of precedence: last, first, last of the table, first of the table.
    const overruled = this.#plain === 'incremental' || (this.#marker === 'first' && lastMarker !== 'last');
    if (lastMarker !== undefined && !overruled) this.#marker = lastMarker;
    this.#read(this.#table.codec.unpack(this.#latest));
    this.#latest = undefined;
  }

  async #write(count: number, rowAt: (index: number) => Row): Promise<void> {
    if (count === 0) return;
    this.finish();
    for (let index = 0; index < count - 1; ) {
      const turnEnd = Math.min(index + ROWS_A_TURN, count - 1);
      while (index < turnEnd && !this.#output.congested) this.#read(rowAt(index++));
      if (this.#output.congested) await this.#wait.drain();
      else if (index < count - 1) await yieldToEventLoop();
      if (!(await this.#afterTurn())) return;
    }
    this.#latest = this.#table.codec.pack(rowAt(count - 1));
    this.count += count;
  }

  #read(row: Row): void {
    this.#table.encoder.read(row, this.#origin, this.#marker);
    this.#marker = this.#plain;
  }
}
