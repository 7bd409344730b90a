import { TailraceError } from '../../errors.ts';
import type { Log } from '../../log.ts';
import type { BinlogPosition, RowsEvent } from '../../mysql/binlog/transaction.ts';
import type { RowFilter } from '../../mysql/snapshot/scan-sql.ts';
import { comparedId, type ServerTraits } from '../../schema/server-traits.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { CapturedTable } from '../captured-table.ts';
import type { CaptureObserver, SnapshotEvent } from '../observer.ts';
import type { TableProgress } from '../progress.ts';
import type { SnapshotSettings } from '../settings.ts';
import type { Source } from '../source.ts';
import type { CaptureState, StoredSnapshot } from '../state.ts';
import type { Claim } from './claim.ts';
import { rowsDone, TableSnapshot } from './table-snapshot.ts';

export type PlanState = Pick<
  CaptureState,
  'snapshots' | 'streamedRows' | 'routes' | 'snapshotPaused' | 'snapshotBegun'
>;

export interface PlanContext {
  readonly source: Source;
  readonly traits: ServerTraits;
  readonly settings: SnapshotSettings;
  readonly observer: CaptureObserver;
  readonly log: Log;
}

function rowFilterOf(stored: StoredSnapshot, settings: SnapshotSettings): RowFilter | undefined {
  if (stored.where !== undefined) return { where: stored.where };
  const select = stored.command === undefined ? settings.selectOverride(stored) : undefined;
  return select === undefined ? undefined : { select };
}

/** The tables that are still to be read, in order. One without a known definition waits in its stored form. */
export class SnapshotPlan {
  /** Rises with every change to the stored state. */
  version = 0;
  paused: boolean;
  begun: boolean;
  /** How many tables' first snapshots are unfinished. */
  firstSnapshots = 0;
  readonly #context: PlanContext;
  readonly #tables = new Map<string, TableSnapshot | StoredSnapshot>();
  readonly #finished = new Map<string, TableProgress>();
  readonly #unskimmed = new Set<TableSnapshot>();

  constructor(context: PlanContext, state: PlanState) {
    this.#context = context;
    this.paused = state.snapshotPaused;
    this.begun = state.snapshotBegun;
    for (const stored of state.snapshots) this.add(stored);
  }

  get empty(): boolean {
    return this.#tables.size === 0;
  }

  get state(): PlanState {
    return {
      snapshots: [...this.#tables.values()].map(storedForm),
      streamedRows: [],
      routes: [],
      snapshotPaused: this.paused,
      snapshotBegun: this.begun,
    };
  }

  stored(name: TableName): StoredSnapshot | undefined {
    const entry = this.#tables.get(this.#idOf(name));
    return entry && storedForm(entry);
  }

  get(name: TableName): TableSnapshot | undefined {
    const entry = this.#tables.get(this.#idOf(name));
    return entry instanceof TableSnapshot ? entry : undefined;
  }

  *running(): Generator<TableSnapshot> {
    for (const entry of this.#tables.values()) if (entry instanceof TableSnapshot) yield entry;
  }

  /** Replaces whatever was planned for the table. It is read once `bind` has given it a definition. */
  add(stored: StoredSnapshot): void {
    this.#put(stored, stored);
    this.#finished.delete(this.#idOf(stored));
  }

  /** Begins the table's first snapshot from its start. */
  readAgain({ database, name }: TableName): void {
    this.add({ database, name, published: true, done: [] });
  }

  /** Whether its snapshot will see every change that the stream brings now, so that none need be decoded. */
  dropsAllChanges(name: TableName): boolean {
    const pending = this.stored(name);
    return pending?.published === false && pending.done.length === 0;
  }

  /** Voids the table's claims, and makes it wait for a definition. */
  unbind(name: TableName): void {
    const running = this.get(name);
    if (running !== undefined) this.#put(name, running.stored);
  }

  bind(table: CapturedTable): void {
    const { source, settings } = this.#context;
    const stored = this.stored(table.definition);
    if (stored === undefined || this.get(stored)?.table === table) return;
    if (table.keyError !== undefined && stored.command === undefined) throw table.keyError;
    const filter = rowFilterOf(stored, settings);
    const scan = source.scan(table.codec, table.key, filter);
    // A filtered read may never give a changed row, so no change may be dropped in favour of it.
    const planned = filter === undefined ? stored : { ...stored, published: true };
    const chunkRows = stored.command === undefined ? settings.chunkRows : settings.onDemandChunkRows;
    const running = new TableSnapshot(
      planned,
      table,
      scan,
      Math.min(chunkRows, settings.maxRowsPerSecond ?? chunkRows),
    );
    this.#put(stored, running);
    if (source.provesVisibilityByRow) this.#unskimmed.add(running);
  }

  get lastChangesUnknown(): boolean {
    return this.#unskimmed.size > 0;
  }

  /** Changes from before a table was bound may be invisible still. One of its rows lets a reader wait for them. */
  async findLastChanges(position: BinlogPosition): Promise<void> {
    const wants = (name: TableName): boolean => this.#unskimmed.has(this.get(name)!);
    for (const event of await this.#context.source.lastChanges(position, wants)) {
      try {
        this.noteChange(this.get(event.tableMap)!, event);
      } catch (error) {
        // It was logged before binlog_row_image was set to FULL, or before DDL that the binlog lacks: not just now.
        if (!(error instanceof TailraceError && /^(RowImage|SchemaMismatch)Error$/.test(error.name))) throw error;
      }
    }
    this.#unskimmed.clear();
  }

  noteChange(table: TableSnapshot, event: RowsEvent): void {
    if (!this.#context.source.provesVisibilityByRow) return;
    const { codec } = table.table;
    const changes = codec.changes(event.tableMap);
    changes.open(event);
    if (!changes.next()) return;
    table.lastChanged = codec.pack(changes.operation === 'delete' ? changes.before : changes.after);
    this.#unskimmed.delete(table);
  }

  expose(table: TableSnapshot): void {
    table.expose();
    this.version++;
  }

  async finishChunk(table: TableSnapshot, claim: Claim, rows: number): Promise<void> {
    const { command } = table.stored;
    if (table.stored.done.length === 0) await this.#tell({ type: 'IN_PROGRESS', command, tables: [table.stored] });
    table.finish(claim, rows);
    this.begun ||= rows > 0 && command === undefined;
    this.version++;
    if (!table.ranges.complete) return;
    this.#finished.set(this.#idOf(table.stored), table.progress());
    this.#context.log.debug(`Read ${table.rowsRead} rows of ${table.name}`);
    await this.#tell({ type: 'TABLE_SCAN_COMPLETED', command, tables: [table.stored], rows: table.rowsRead });
    await this.remove(table.stored, 'COMPLETED');
  }

  /** `outcome` is told if this was the last table of its snapshot. */
  async remove(name: TableName, outcome: 'COMPLETED' | 'ABORTED'): Promise<void> {
    const stored = this.stored(name);
    if (stored === undefined) return;
    this.#put(name, undefined);
    const { command } = stored;
    if (command === undefined ? this.firstSnapshots > 0 : this.#tablesOf(command).length > 0) return;
    if (command === undefined) this.begun = false;
    await this.#tell({ type: outcome, command, tables: [] });
    if (!this.empty) return;
    this.paused = false;
    this.#context.log.info(outcome === 'COMPLETED' ? 'The snapshot is complete' : 'The snapshot was stopped');
    if (this.#context.settings.closeIdleReaders) await this.#context.source.closeIdleConnections();
  }

  async setPaused(paused: boolean): Promise<void> {
    if (paused === this.paused) return;
    this.paused = paused;
    this.version++;
    for (const command of new Set(this.state.snapshots.map((stored) => stored.command))) {
      await this.announce(paused ? 'PAUSED' : 'RESUMED', command);
    }
  }

  announce(type: SnapshotEvent['type'], command: string | undefined): Promise<void> {
    return this.#tell({ type, command, tables: this.#tablesOf(command) });
  }

  progress(): TableProgress[] {
    const unfinished = [...this.#tables.values()].map(
      (entry): TableProgress =>
        entry instanceof TableSnapshot
          ? entry.progress()
          : {
              table: qualifiedName(entry),
              state: 'waiting',
              rowsRead: rowsDone(entry),
              rowsEstimated: undefined,
              ranges: [],
            },
    );
    return [...this.#finished.values(), ...unfinished];
  }

  close(): void {
    for (const table of this.running()) table.end();
  }

  #put(name: TableName, entry: TableSnapshot | StoredSnapshot | undefined): void {
    const id = this.#idOf(name);
    const previous = this.#tables.get(id);
    if (previous instanceof TableSnapshot) {
      previous.end();
      this.#unskimmed.delete(previous);
    }
    this.firstSnapshots += Number(isFirst(entry)) - Number(isFirst(previous));
    if (entry === undefined) this.#tables.delete(id);
    else this.#tables.set(id, entry);
    this.version++;
  }

  #tablesOf(command: string | undefined): StoredSnapshot[] {
    return this.state.snapshots.filter((stored) => stored.command === command);
  }

  #tell(event: SnapshotEvent): Promise<void> {
    return this.#context.observer.snapshotEvent(event);
  }

  #idOf(name: TableName): string {
    return comparedId(name, this.#context.traits);
  }
}

function storedForm(entry: TableSnapshot | StoredSnapshot): StoredSnapshot {
  return entry instanceof TableSnapshot ? entry.stored : entry;
}

function isFirst(entry: TableSnapshot | StoredSnapshot | undefined): boolean {
  return entry !== undefined && storedForm(entry).command === undefined;
}
