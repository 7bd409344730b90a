import { TailraceError } from '../errors.ts';
import type { RecordFormat } from '../format/record-format.ts';
import type { Log } from '../log.ts';
import type { BinlogPosition, TableMap } from '../mysql/binlog/transaction.ts';
import type { ChangeCursor } from '../mysql/rows/change-cursor.ts';
import type { Catalog } from '../schema/catalog.ts';
import { comparedId } from '../schema/server-traits.ts';
import { qualifiedName, type Table, type TableName } from '../schema/table.ts';
import { type CapturedTable, compileTable } from './captured-table.ts';
import { type CheckedTable, DefinitionCheck } from './definitions/definition-check.ts';
import { corrected, differenceOf } from './definitions/difference.ts';
import { definitionCorrected, rowsSkipped } from './definitions/drifts.ts';
import { ForeignTables } from './definitions/foreign-tables.ts';
import { isVacated, TableRows } from './definitions/table-rows.ts';
import { TableSurvey } from './definitions/table-survey.ts';
import { redefinedAt } from './redefined-columns.ts';
import type { AwaitScan } from './scan-wait.ts';
import type { CaptureSettings } from './settings.ts';
import type { SnapshotPlan } from './snapshot/snapshot-plan.ts';
import type { Source } from './source.ts';
import type { CaptureState, StoredTable } from './state.ts';
import { type RoutingContext, TableRoutes } from './table-routes.ts';

/** A table, and the decoder for one form of its row events. */
export interface RowsTarget {
  readonly table: CapturedTable;
  readonly changes: ChangeCursor;
}

export interface TrackingContext extends RoutingContext {
  readonly source: Source;
  readonly format: RecordFormat;
  readonly plan: SnapshotPlan;
  readonly log: Log;
  readonly awaitScan: AwaitScan;
  /** Has the stream's loop call `advance` soon. */
  wake?(): void;
}

/** Every table that is followed, as it is at the stream's position, and the compiled form of the captured ones. */
export class TrackedTables {
  readonly catalog: Catalog;
  readonly foreign: ForeignTables;
  readonly rows: TableRows;
  readonly routes: TableRoutes;
  /** Rises with every change to the stored state. */
  version = 0;
  readonly #context: TrackingContext;
  readonly #check: DefinitionCheck;
  readonly #survey: TableSurvey | undefined;
  readonly #entries = new Map<string, StoredTable>();
  readonly #compiled = new Map<string, CapturedTable>();
  #targets = new WeakMap<TableMap, RowsTarget | null>();

  constructor(
    context: TrackingContext,
    start: Pick<CaptureState, 'tables' | 'routes'> & { readonly catalog: Catalog },
  ) {
    const { catalog, tables: entries } = start;
    const { source, settings, warnings, log } = context;
    this.#context = context;
    this.catalog = catalog;
    this.foreign = new ForeignTables(catalog);
    this.routes = new TableRoutes(context, catalog.traits, start.routes);
    this.rows = new TableRows(context, catalog.traits, this.routes, entries.filter(isVacated));
    this.#check = new DefinitionCheck(source, catalog.traits, warnings, () => context.wake?.());
    if (source.inspector?.seesOnlySomeTables) this.#survey = new TableSurvey(source.inspector, settings, log);
    for (const entry of entries) if (!isVacated(entry)) this.#entries.set(this.idOf(entry), entry);
  }

  get state(): Pick<CaptureState, 'databases' | 'tables' | 'routes'> {
    const databases = this.catalog.databases().filter(({ name }) => this.#context.settings.capturesDatabase(name));
    return { databases, tables: [...this.#entries.values(), ...this.rows.vacated], routes: this.routes.stored };
  }

  idOf(name: TableName): string {
    return comparedId(name, this.catalog.traits);
  }

  entry(name: TableName): StoredTable | undefined {
    return this.#entries.get(this.idOf(name));
  }

  /** Takes up what the catalog now says of a table. */
  refresh(name: TableName, exists: boolean): void {
    const id = this.idOf(name);
    const definition = this.catalog.get(name);
    this.#targets = new WeakMap();
    if (exists && definition !== undefined && definition === this.#entries.get(id)?.definition) return;
    this.version++;
    this.#compiled.delete(id);
    const entry = storedTable(definition ?? name, definition, this.#context.settings);
    const old = this.#entries.get(id);
    if (exists) {
      this.rows.forget(name);
      this.#entries.set(id, { ...entry, redefinedAt: redefinedAt(old, definition), unchecked: old?.unchecked });
    } else {
      this.#entries.delete(id);
      this.#check.cancel(name);
      this.routes.forget(name);
    }
  }

  /** DDL has touched a captured table. Even if it seemed to change nothing, the server is to confirm the definition. */
  doubt(name: TableName): void {
    this.#check.request(name);
    this.#markUnchecked(name, true);
  }

  /** Has the server's definition read, once the stream has caught up, and compared with the tracked one. */
  compare(name: TableName): void {
    this.#check.request(name);
  }

  /** Like `compare`, without waiting for the stream to catch up. It resolves once the server has answered, or has failed to. */
  compareNow(name: TableName): Promise<void> {
    return this.#check.demand(name);
  }

  /** Call it before the first record of each version of a captured table. */
  async review(definition: Table): Promise<void> {
    const { plan } = this.#context;
    const published = !this.rows.of(definition).none && !plan.dropsAllChanges(definition);
    const isTopicEmpty = await this.routes.review(definition, published);
    const snapshot = plan.stored(definition);
    if (isTopicEmpty && snapshot !== undefined && snapshot.command === undefined) plan.readAgain(definition, false);
  }

  /** Runs between source transactions. `caughtUp`: the stream, which is at `position`, has no backlog. */
  async advance(caughtUp: boolean, position: BinlogPosition): Promise<void> {
    for (const checked of this.#check.take(position)) await this.#reconcile(checked);
    if (!caughtUp && !this.#check.demanded) return;
    for (const name of this.#survey?.poll() ?? []) {
      if (this.entry(name) === undefined && !this.#check.has(name)) this.#check.request(name);
    }
    this.#check.begin();
  }

  /** See `Source.definitionAt`. A checkpoint may be committed meanwhile. */
  lookUp(name: TableName, position: BinlogPosition | undefined): Promise<Table | undefined> {
    return this.#context.awaitScan(this.#context.source.definitionAt(name, position));
  }

  adopt(definition: Table): void {
    this.catalog.set(definition);
    this.refresh(definition, true);
  }

  /** `undefined` while the definition is unknown. A snapshot that waits for the table is bound to it. */
  async compiled(name: TableName): Promise<CapturedTable | undefined> {
    const definition = this.catalog.get(name);
    const table = this.#compiled.get(this.idOf(name)) ?? (definition && (await this.#compile(definition)));
    if (table !== undefined) this.#use(table);
    return table;
  }

  /** The fast path: `null` for events that are passed over, `undefined` when `resolve` must be asked. */
  target(tableMap: TableMap): RowsTarget | null | undefined {
    return this.#targets.get(tableMap);
  }

  /** Finds the definition that fits a table map, of a transaction that ends at `position`. */
  async resolve(tableMap: TableMap, position: BinlogPosition): Promise<RowsTarget | null> {
    const unlisted = this.entry(tableMap) === undefined;
    const tracked = await this.compiled(tableMap);
    const found = tracked && fit(tracked, tableMap);
    const target =
      found === undefined || found instanceof Error
        ? ((await this.#replace(tableMap, position, found !== undefined)) ?? this.#refuse(tableMap, found))
        : found;
    if (target !== null) {
      if (unlisted) this.rows.discover(tableMap);
      await this.review(target.table.definition);
      this.#use(target.table);
    }
    this.rows.written(tableMap);
    this.#targets.set(tableMap, target);
    return target;
  }

  /** Makes a table's entry agree with what the server has at the stream's position. */
  async #reconcile({ name, live, wasDenied }: CheckedTable): Promise<void> {
    const { plan } = this.#context;
    const unlisted = this.entry(name) === undefined;
    const tracked = this.catalog.get(name);
    if (live === undefined) {
      // The name is a view's, or the table went without a trace in the binlog. No snapshot may wait for it.
      if (unlisted) return;
      if (tracked !== undefined) this.rows.vacate(name, this.rows.of(name));
      this.catalog.delete(name);
      this.refresh(name, false);
      return plan.remove(name, 'COMPLETED');
    }
    if (tracked === undefined || differenceOf(tracked, live) !== undefined) {
      plan.unbind(name);
      this.adopt(tracked === undefined ? live : corrected(tracked, live));
      if (tracked !== undefined) this.#announceCorrection(tracked, live);
    }
    this.#markUnchecked(name, undefined);
    // CREATE TABLE IF NOT EXISTS is logged even if the table exists, so a table that was hidden may have older rows.
    if (unlisted || wasDenied) this.rows.discover(live);
    await this.review(this.catalog.get(name) ?? live);
    if (plan.stored(name) !== undefined) await this.compiled(name);
  }

  #announceCorrection(tracked: Table, live: Table): void {
    const difference = differenceOf(tracked, live);
    if (difference !== undefined) this.#context.warnings.markDrift(definitionCorrected(live, difference));
  }

  #markUnchecked(name: TableName, unchecked: true | undefined): void {
    const entry = this.entry(name);
    if (entry === undefined || entry.unchecked === unchecked) return;
    this.#entries.set(this.idOf(name), { ...entry, unchecked });
    this.version++;
  }

  async #replace(tableMap: TableMap, position: BinlogPosition, mismatch: boolean): Promise<RowsTarget | undefined> {
    const { source, settings } = this.#context;
    const described = await source.definitionIn(tableMap);
    // The rows have come before the comparison that their table's last DDL is owed.
    const doubted =
      this.entry(tableMap)?.unchecked && !settings.recoverDefinitions ? this.catalog.get(tableMap) : undefined;
    // After any other mismatch the table has changed outside the binlog. Only column names, or the user's word, vouch for the live one.
    if (!mismatch || doubted !== undefined || described !== undefined || settings.recoverDefinitions) {
      const live = await this.lookUp(tableMap, settings.recoverDefinitions ? undefined : position);
      const target = live && fit(await this.#compile(doubted ? corrected(doubted, live) : live), tableMap);
      if (live !== undefined && target !== undefined && !(target instanceof Error)) {
        if (doubted !== undefined) this.#announceCorrection(doubted, live);
        this.adopt(target.table.definition);
        this.#use(target.table);
        return target;
      }
    }
    if (described === undefined) return undefined;
    // It lacks defaults and unique keys, so it stays out of the catalog, and the table's next DDL asks the server again.
    const table = await this.#compile(described);
    this.catalog.forget(tableMap);
    this.refresh(tableMap, true);
    this.#use(table);
    return { table, changes: table.codec.changes(tableMap) };
  }

  #refuse(tableMap: TableMap, mismatch: Error | undefined): null {
    const { plan, settings, warnings } = this.#context;
    if (mismatch === undefined && plan.dropsAllChanges(tableMap)) return null;
    const message =
      mismatch?.message ??
      `the binlog holds rows of ${qualifiedName(tableMap)} from before its last DDL, and nothing tells what its columns were then.`;
    if (settings.onUnknownSchema !== 'fail') {
      warnings.markDrift(rowsSkipped(tableMap, message));
      return null;
    }
    throw new TailraceError(mismatch?.name ?? 'UnknownDefinitionError', message, {
      remedy:
        'If the live columns are right for these rows, set snapshot.mode=recovery; ' +
        'to skip all such rows, set inconsistent.schema.handling.mode=warn. ' +
        'With binlog_row_metadata=FULL on the server, rows carry their own definition.',
    });
  }

  #compile(definition: Table): Promise<CapturedTable> {
    const { source, format, settings } = this.#context;
    return compileTable(definition, source, format, settings.snapshot);
  }

  #use(table: CapturedTable): void {
    this.#compiled.set(this.idOf(table.definition), table);
    this.#context.plan.bind(table);
  }
}

export function storedTable(name: TableName, definition: Table | undefined, settings: CaptureSettings): StoredTable {
  return { database: name.database, name: name.name, definition, captured: settings.captures(name) };
}

/** The target, or why the definition does not fit. */
function fit(table: CapturedTable, tableMap: TableMap): RowsTarget | Error {
  try {
    return { table, changes: table.codec.changes(tableMap) };
  } catch (error) {
    if (error instanceof TailraceError && error.name === 'SchemaMismatchError') return error;
    throw error;
  }
}
