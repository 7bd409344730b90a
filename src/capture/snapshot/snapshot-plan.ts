import { NO_KEY, type RecordFormat, type SnapshotMarker } from '../../format/record-format.ts';
import type { Log } from '../../log.ts';
import type { RowFilter } from '../../mysql/snapshot/scan-sql.ts';
import { comparedId, type ServerTraits } from '../../schema/server-traits.ts';
import { bareTable, type Table, type TableName } from '../../schema/table.ts';
import type { Warnings } from '../../warnings.ts';
import type { CapturedTable } from '../captured-table.ts';
import type { CaptureObserver, SnapshotEvent } from '../observer.ts';
import type { TableProgress } from '../progress.ts';
import type { SnapshotSettings } from '../settings.ts';
import type { Source } from '../source.ts';
import type { CaptureState, SnapshotRequest, StoredSnapshot, StoredStreamedRows } from '../state.ts';
import type { Claim } from './claim.ts';
import type { Clock } from './clock.ts';
import { CommandCounts, requestsOf, snapshotFor } from './requests.ts';
import type { TableRead } from './table-read.ts';
import { type SnapshotHost, type TableFacts, TableSnapshot } from './table-snapshot.ts';

export type PlanState = Pick<CaptureState, 'snapshots' | 'streamedRows' | 'snapshotPaused' | 'snapshotBegun'>;
export type Outcome = 'COMPLETED' | 'ABORTED';

export interface PlanContext {
  readonly source: Source;
  readonly format: Pick<RecordFormat, 'describe'>;
  readonly traits: ServerTraits;
  readonly settings: SnapshotSettings;
  readonly observer: CaptureObserver;
  readonly warnings: Warnings;
  readonly clock: Clock;
  readonly log: Log;
}

/** The tables that are still to be read, in order. Each has one running snapshot, and later requests queue behind it. */
export class SnapshotPlan {
  readonly #context: PlanContext;
  readonly #host: SnapshotHost;
  readonly #snapshots = new Map<string, TableSnapshot>();
  readonly #finished = new Map<string, TableProgress>();
  readonly #commands = new CommandCounts();
  #version = 0;
  #paused: boolean;
  /** The record marked `first` has been written. */
  #begun: boolean;
  #startUnannounced = false;

  constructor(context: PlanContext, state: PlanState) {
    const { clock, warnings } = context;
    this.#context = context;
    this.#host = { clock, warnings, changed: () => this.#version++, markEarlyRead: () => this.#markEarlyRead() };
    this.#paused = state.snapshotPaused;
    this.#begun = state.snapshotBegun;
    for (const stored of state.snapshots) {
      const own = state.streamedRows.filter((page) => this.#idOf(page) === this.#idOf(stored));
      this.#replace(stored, stored, own);
    }
  }

  /** Rises with every change to the stored state. */
  get version(): number {
    return this.#version;
  }

  get empty(): boolean {
    return this.#snapshots.size === 0;
  }

  get paused(): boolean {
    return this.#paused;
  }

  /** How many tables' first snapshots are unfinished. */
  get firstSnapshots(): number {
    return this.#commands.tablesOf(undefined);
  }

  get state(): PlanState {
    const snapshots = [...this.#snapshots.values()];
    return {
      snapshots: snapshots.map(({ stored }) => stored),
      streamedRows: snapshots.flatMap(({ streamedRows }) => streamedRows),
      snapshotPaused: this.#paused,
      snapshotBegun: this.#begun,
    };
  }

  snapshots(): Iterable<TableSnapshot> {
    return this.#snapshots.values();
  }

  stored(name: TableName): StoredSnapshot | undefined {
    return this.#snapshots.get(this.#idOf(name))?.stored;
  }

  /** What judges the table's changes, while it has a snapshot and a definition. */
  readOf(name: TableName): TableRead | undefined {
    return this.#snapshots.get(this.#idOf(name))?.read;
  }

  /** Whether its snapshot will see every change that the stream brings now, so that none need be decoded. */
  dropsAllChanges(name: TableName): boolean {
    const snapshot = this.#snapshots.get(this.#idOf(name));
    if (snapshot === undefined || snapshot.stored.done.length > 0 || snapshot.stored.partial) return false;
    return snapshot.ruleFor(this.#factsOf(snapshot, bareTable(snapshot.stored))) === 'drop';
  }

  /** A snapshot on demand. It is read once `bind` has given it a definition, and those before it have ended. */
  enqueue(name: TableName, request: SnapshotRequest): void {
    const running = this.#snapshots.get(this.#idOf(name));
    if (running === undefined) this.#replace(name, snapshotFor(name, [request]));
    else this.#setQueue(running, [...(running.stored.queued ?? []), request]);
  }

  /** Begins the table's first snapshot from its start, ahead of any snapshots on demand. See `StoredSnapshot.published`. */
  readAgain(name: TableName, published = true): void {
    const stored = this.stored(name);
    const onDemand = requestsOf(stored).filter(({ command }) => command !== undefined);
    this.#startUnannounced ||= this.firstSnapshots === 0;
    this.#replace(name, { ...snapshotFor(name, [{}, ...onDemand]), published });
  }

  bind(table: CapturedTable): void {
    const { source, settings } = this.#context;
    const snapshot = this.#snapshots.get(this.#idOf(table.definition));
    if (snapshot === undefined || snapshot.read?.table === table) return;
    if (table.keyError !== undefined && snapshot.isFirst) throw table.keyError;
    const scan = source.scan(table.codec, table.key, this.#filterOf(snapshot));
    const chunkRows = snapshot.isFirst ? settings.chunkRows : settings.onDemandChunkRows;
    const pacedRows = Math.min(chunkRows, settings.maxRowsPerSecond ?? chunkRows);
    const facts = this.#factsOf(snapshot, table.definition);
    const repeats = !snapshot.isFirst && settings.when !== 'never' && settings.includes(table.definition);
    if (repeats && facts.records.keyForm === NO_KEY) snapshot.warnings.repeatedKeylessRows();
    snapshot.unbind();
    snapshot.bind(table, scan, facts, pacedRows);
  }

  /** Voids the table's claims, and makes it wait for a definition. */
  unbind(name: TableName): void {
    this.#snapshots.get(this.#idOf(name))?.unbind();
  }

  /** The marker of the next chunk's first record. */
  firstMarker(snapshot: TableSnapshot): SnapshotMarker {
    if (!snapshot.isFirst) return 'incremental';
    if (!this.#begun) return 'first';
    return snapshot.rowsRead === 0 ? 'first_in_data_collection' : 'true';
  }

  async finishChunk(
    snapshot: TableSnapshot,
    claim: Claim,
    rows: number,
    omitted = new Map<string, number>(),
  ): Promise<void> {
    const { command, done } = snapshot.stored;
    const tables = [snapshot.stored];
    if (this.#startUnannounced) await this.announce('STARTED', undefined);
    if (done.length === 0) await this.#tell({ type: 'IN_PROGRESS', command, tables });
    snapshot.finishChunk(claim, rows, omitted);
    this.#begun ||= rows > 0 && snapshot.isFirst;
    if (!snapshot.read?.ranges.complete) return;
    const progress = snapshot.progress();
    this.#context.log.debug(`Read ${snapshot.rowsRead} rows of ${snapshot.name}`);
    await this.#tell({ type: 'TABLE_SCAN_COMPLETED', command, tables, rows: snapshot.rowsRead });
    this.#finished.set(this.#idOf(snapshot.stored), progress);
    await this.endRequests(snapshot.stored, (_, index) => index === 0, 'COMPLETED');
  }

  /** The table is gone, and with it all its snapshots. */
  async remove(name: TableName, outcome: Outcome): Promise<void> {
    await this.endRequests(name, () => true, outcome);
  }

  /**
   * Ends the table's chosen requests, of which the running one has index 0, and begins the next. `outcome` is told of each
   * command for which this was the last table. False if none was chosen.
   */
  async endRequests(
    name: TableName,
    chosen: (request: SnapshotRequest, index: number) => boolean,
    outcome: Outcome,
  ): Promise<boolean> {
    const running = this.#snapshots.get(this.#idOf(name));
    const requests = requestsOf(running?.stored);
    const ended = requests.filter(chosen);
    const left = requests.filter((request) => !ended.includes(request));
    if (running === undefined || ended.length === 0) return false;
    const table = running.read?.table;
    if (ended[0] !== requests[0]) this.#setQueue(running, left.slice(1));
    else this.#replace(name, left.length === 0 ? undefined : snapshotFor(name, left));
    if (table !== undefined && left.length > 0) this.bind(table);
    for (const command of new Set(ended.map((request) => request.command))) {
      if (this.#commands.tablesOf(command) > 0) continue;
      if (command === undefined) this.#begun = this.#startUnannounced = false;
      await this.#tell({ type: outcome, command, tables: [] });
    }
    if (this.empty) await this.#conclude(outcome);
    return true;
  }

  async setPaused(paused: boolean): Promise<void> {
    if (paused === this.#paused) return;
    this.#paused = paused;
    this.#version++;
    for (const command of this.#commands.ids()) await this.announce(paused ? 'PAUSED' : 'RESUMED', command);
  }

  announce(type: SnapshotEvent['type'], command: string | undefined): Promise<void> {
    if (type === 'STARTED' && command === undefined) this.#startUnannounced = false;
    const tables = this.state.snapshots.filter((stored) => requestsOf(stored).some((it) => it.command === command));
    return this.#tell({ type, command, tables });
  }

  progress(): TableProgress[] {
    return [...this.#finished.values(), ...[...this.#snapshots.values()].map((snapshot) => snapshot.progress())];
  }

  /** The run is over. What is stored stays as it is. */
  close(): void {
    for (const snapshot of this.#snapshots.values()) if (snapshot.state !== 'ended') snapshot.end();
  }

  #replace(
    name: TableName,
    stored: StoredSnapshot | undefined,
    streamedRows: readonly StoredStreamedRows[] = [],
  ): void {
    const id = this.#idOf(name);
    const previous = this.#snapshots.get(id);
    previous?.end();
    this.#commands.replace(previous?.stored, stored);
    this.#version++;
    // A table's next snapshot takes its turn after those of the other tables.
    this.#snapshots.delete(id);
    if (stored === undefined) return;
    this.#snapshots.set(id, new TableSnapshot(stored, streamedRows, this.#host));
    this.#finished.delete(id);
  }

  #setQueue(snapshot: TableSnapshot, queued: readonly SnapshotRequest[]): void {
    const before = snapshot.stored;
    snapshot.setQueue(queued);
    this.#commands.replace(before, snapshot.stored);
  }

  async #conclude(outcome: Outcome): Promise<void> {
    const { log, settings, source } = this.#context;
    this.#paused = false;
    log.info(outcome === 'COMPLETED' ? 'The snapshot is complete' : 'The snapshot was stopped');
    if (settings.closeIdleReaders) await source.closeIdleConnections();
  }

  #markEarlyRead(): SnapshotMarker {
    const marker = this.#begun ? 'true' : 'first';
    this.#begun = true;
    return marker;
  }

  #filterOf({ stored, isFirst }: TableSnapshot): RowFilter | undefined {
    if (stored.where !== undefined) return { where: stored.where };
    const select = isFirst ? this.#context.settings.selectOverride(stored) : undefined;
    return select === undefined ? undefined : { select };
  }

  #factsOf(snapshot: TableSnapshot, definition: Table): TableFacts {
    const { format, settings } = this.#context;
    const filtered = this.#filterOf(snapshot) !== undefined;
    return { records: format.describe(definition), everyChange: settings.everyChange(definition), filtered };
  }

  #tell(event: SnapshotEvent): Promise<void> {
    return this.#context.observer.snapshotEvent(event);
  }

  #idOf(name: TableName): string {
    return comparedId(name, this.#context.traits);
  }
}
