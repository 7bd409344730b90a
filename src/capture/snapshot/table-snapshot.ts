import type { SnapshotMarker } from '../../format/record-format.ts';
import type { BinlogPosition } from '../../mysql/binlog/transaction.ts';
import type { TableScan } from '../../mysql/snapshot/table-scan.ts';
import { qualifiedName } from '../../schema/table.ts';
import type { Warnings } from '../../warnings.ts';
import type { CapturedTable } from '../captured-table.ts';
import type { TableProgress } from '../progress.ts';
import type { SnapshotRequest, StoredSnapshot, StoredStreamedRows } from '../state.ts';
import type { Claim } from './claim.ts';
import type { Clock } from './clock.ts';
import { digestBasis } from './early-changes.ts';
import { SETBACKS, type Setback, Setbacks, STUCK_AFTER_MS } from './setbacks.ts';
import { nextState, type SnapshotState, type Transition } from './snapshot-states.ts';
import { SnapshotWarnings } from './snapshot-warnings.ts';
import { StreamedRows } from './streamed-rows.ts';
import { tableProgress } from './table-progress.ts';
import { TableRead } from './table-read.ts';
import { type UnreadChangeFacts, type UnreadChangeRule, unreadChangeRule } from './unread-changes.ts';

export interface SnapshotHost {
  readonly clock: Clock;
  readonly warnings: Warnings;
  /** Something that is stored has changed. */
  changed(): void;
  /** For an `r` that is written out of turn. */
  markEarlyRead(): SnapshotMarker;
}

/** What the config and the record format say about a table's snapshot. */
export type TableFacts = Omit<UnreadChangeFacts, 'published'>;

/**
 * One request's snapshot of one table, and the only owner of its state, which `snapshot-states.ts` draws. It outlives DDL:
 * each version of the table has a `TableRead`, which carries on from the ranges that are done.
 */
export class TableSnapshot {
  readonly warnings: SnapshotWarnings;
  readonly #host: SnapshotHost;
  readonly #setbacks = new Setbacks();
  readonly #streamedRows: StreamedRows;
  #state: SnapshotState = 'unbound';
  #stored: StoredSnapshot;
  #read: TableRead | undefined;
  #retry: { readonly at: number; readonly until: BinlogPosition | undefined } | undefined;
  /** When `watch` first found it unbound, or outpaced. */
  #troubledSince: number | undefined;
  #rowsEstimated: number | undefined;

  constructor(stored: StoredSnapshot, streamedRows: readonly StoredStreamedRows[], host: SnapshotHost) {
    this.warnings = new SnapshotWarnings(host.warnings, stored);
    this.#host = host;
    this.#stored = stored;
    this.#streamedRows = new StreamedRows(stored, streamedRows);
  }

  get state(): SnapshotState {
    return this.#state;
  }

  /** Absent while it is unbound, and once it has ended. */
  get read(): TableRead | undefined {
    return this.#read;
  }

  get stored(): StoredSnapshot {
    return this.#stored;
  }

  get streamedRows(): StoredStreamedRows[] {
    return this.#streamedRows.stored;
  }

  get name(): string {
    return qualifiedName(this.#stored);
  }

  get isFirst(): boolean {
    return this.#stored.command === undefined;
  }

  /** Reads that have come to nothing since the last chunk was published. */
  get tries(): number {
    return this.#setbacks.tries;
  }

  /** The last read found the table, or a row of it, locked. */
  get locked(): boolean {
    return this.#setbacks.last === 'locked';
  }

  get rowsRead(): number {
    return this.#stored.done.reduce((sum, range) => sum + range.rows, 0);
  }

  /** The server's rough figure, once it has been asked. */
  get rowsEstimated(): number | undefined {
    return this.#rowsEstimated;
  }

  ruleFor(facts: TableFacts): UnreadChangeRule {
    const { published, everyChange = false } = this.#stored;
    const begun = everyChange || this.#streamedRows.size > 0;
    return unreadChangeRule({ ...facts, everyChange: facts.everyChange || begun, published });
  }

  bind(table: CapturedTable, scan: TableScan, facts: TableFacts, chunkRows: number): void {
    this.#move('bind');
    const { signature } = scan.order;
    // Bounds in another order say nothing of which rows are out, so from now on any of them may be.
    const reordered = this.#stored.done.length > 0 && this.#stored.order !== signature;
    const repeats = reordered || this.#stored.partial === true;
    if (repeats && !table.key.unique) this.warnings.repeatedKeylessRows();
    const published = this.#stored.published || repeats || facts.filtered;
    this.#store({ order: signature, published, partial: undefined, ...(reordered && { done: [] }) });
    if (!this.#streamedRows.rebase(digestBasis(table, scan.order))) this.#loseStreamedRows(table);

    const plan = { done: this.#stored.done, rule: this.ruleFor(facts), chunkRows };
    this.#read = new TableRead(table, scan, plan, {
      streamedRows: this.#streamedRows,
      markEarlyRead: () => (this.ruleFor(facts) === 'publish-with-read' ? this.#host.markEarlyRead() : undefined),
      streamedRowsChanged: () => this.#host.changed(),
      lostStreamedRows: () => this.#loseStreamedRows(table),
    });
    this.#rowsEstimated = undefined;
    this.#troubledSince = undefined;
    if (this.tries === 0) this.warnings.clear('snapshot-stuck');
  }

  /** DDL has touched the table. Its claims are void. */
  unbind(): void {
    if (this.#read === undefined) return;
    if (this.#read.claims.size > 0) this.setBack({ kind: 'altered' });
    this.#move('unbind');
    this.#setbacks.explain();
    this.#closeRead();
  }

  beginSplit(): void {
    this.#move('beginSplit');
  }

  /** Another reader's setback may have come in between, and then stands. */
  endSplit(): void {
    if (this.#state === 'splitting') this.#move('endSplit');
  }

  /** Gives the pause before the next try, in milliseconds. */
  setBack(setback: Setback): number {
    this.#move('setBack');
    const now = this.#host.clock.now();
    this.#retry = { at: this.#setbacks.add(setback, now), until: setback.until ?? this.#retry?.until };
    const { cause, remedy } = SETBACKS[setback.kind];
    if (this.#setbacks.stuck(now)) this.warnings.stuck(setback.cause ?? cause, setback.remedy ?? remedy, this.tries);
    return this.#retry.at - now;
  }

  /** See `Setbacks.addAltered`. */
  noteAltered(begunAt: BinlogPosition, high: BinlogPosition): number {
    return this.#setbacks.addAltered(begunAt, high);
  }

  retryIfDue(streamReached: (position: BinlogPosition) => boolean): void {
    if (this.#state !== 'waiting' || this.#retry === undefined) return;
    const { at, until } = this.#retry;
    if (this.#host.clock.now() >= at && (until === undefined || streamReached(until))) this.#move('retry');
  }

  end(): void {
    this.#move('end');
    this.#closeRead();
    this.warnings.clearAll();
  }

  noteEstimate(rows: number): void {
    this.#rowsEstimated = rows;
  }

  /** Part of a range is about to be committed alone. Should the rest not follow, the next run reads it again. */
  expose(): void {
    if (!this.#stored.partial) this.#store({ partial: true });
  }

  finishChunk(claim: Claim, rows: number, omitted: ReadonlyMap<string, number>): void {
    const read = this.#read!;
    read.finish(claim, rows, omitted);
    this.#store({ partial: undefined, done: read.ranges.stored() });
    this.#setbacks.clear();
    this.warnings.clear('snapshot-stuck');
    this.warnings.clear('snapshot-holds-stream');
  }

  setQueue(queued: readonly SnapshotRequest[]): void {
    this.#store({ queued: queued.length > 0 ? queued : undefined });
  }

  /** Warns of the troubles that no failed read announces. Call it now and then, while the snapshot could be running. */
  watch(): void {
    const outpaced = this.#read?.outpaced === true;
    if (!outpaced) this.warnings.clear('snapshot-outpaced');
    const now = this.#host.clock.now();
    this.#troubledSince = outpaced || this.#state === 'unbound' ? (this.#troubledSince ?? now) : undefined;
    if (now - (this.#troubledSince ?? now) < STUCK_AFTER_MS) return;
    if (outpaced) this.warnings.outpaced();
    else
      this.warnings.stuck(
        'Its definition is not known.',
        'Check that the table exists, and that the user may read it.',
      );
  }

  progress(): TableProgress {
    return tableProgress(this.name, this.rowsRead, this.#rowsEstimated, this.#read?.ranges);
  }

  #move(transition: Transition): void {
    this.#state = nextState(this.#state, transition);
  }

  #store(change: Partial<StoredSnapshot>): void {
    this.#stored = { ...this.#stored, ...change };
    this.#host.changed();
  }

  #closeRead(): void {
    this.#read?.close();
    this.#read = undefined;
    this.#retry = undefined;
  }

  /** A row that is not remembered can no longer be taken for one that is unpublished. */
  #loseStreamedRows({ key }: CapturedTable): void {
    if (!this.#stored.published) this.#store({ published: true });
    if (key.unique) this.warnings.repeatsRows();
    else this.warnings.repeatedKeylessRows();
  }
}
