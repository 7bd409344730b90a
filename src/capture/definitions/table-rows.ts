import { comparedId, type ServerTraits } from '../../schema/server-traits.ts';
import { bareTable, qualifiedName, type TableName } from '../../schema/table.ts';
import type { StoredTable } from '../state.ts';
import type { TableRoutes } from '../table-routes.ts';
import type { TrackingContext } from '../tracked-tables.ts';
import { tableNotRead, tableReplaced } from './drifts.ts';

const MOST_VACATED_NAMES = 1000;

/** A captured name that a table with rows has left, by DROP or RENAME. Its topic still holds those rows. */
export interface VacatedName extends StoredTable {
  /** `reading` if the table's snapshot was unfinished. */
  readonly vacated: 'reading' | 'published';
}

export function isVacated(entry: StoredTable): entry is VacatedName {
  return 'vacated' in entry;
}

/** What is known of the rows of the table that has a name, asked before a statement takes the name from it. */
export interface Rows {
  readonly captured: boolean;
  /** It was created empty in this run, and the stream has brought no row of it. */
  readonly none: boolean;
  /** A snapshot of all its rows is unfinished. */
  readonly beingRead: boolean;
}

/** Decides what a captured name's topic needs when rows come under that name without row events. */
export class TableRows {
  readonly #context: TrackingContext;
  readonly #traits: ServerTraits;
  readonly #routes: TableRoutes;
  readonly #empty = new Set<string>();
  readonly #vacated: Map<string, VacatedName>;

  constructor(context: TrackingContext, traits: ServerTraits, routes: TableRoutes, vacated: readonly VacatedName[]) {
    this.#context = context;
    this.#traits = traits;
    this.#routes = routes;
    this.#vacated = new Map(vacated.map((entry) => [this.#idOf(entry), entry]));
  }

  get vacated(): Iterable<VacatedName> {
    return this.#vacated.values();
  }

  of(name: TableName): Rows {
    const { plan, settings } = this.#context;
    const snapshot = plan.stored(name);
    const beingRead = snapshot !== undefined && snapshot.where === undefined;
    return { captured: settings.captures(name), none: this.#empty.has(this.#idOf(name)), beingRead };
  }

  written(name: TableName): void {
    this.#empty.delete(this.#idOf(name));
  }

  vacate(name: TableName, rows: Rows): void {
    this.written(name);
    if (rows.none || !rows.captured) return;
    const vacated = rows.beingRead ? 'reading' : 'published';
    this.#vacated.set(this.#idOf(name), { database: name.database, name: name.name, captured: false, vacated });
    // No verification could end the drifts of a table that is gone. The next table of its name gets one of its own.
    this.#context.warnings.beginVerification(qualifiedName(name))();
    if (this.#vacated.size > MOST_VACATED_NAMES) this.#vacated.delete(this.#vacated.keys().next().value!);
  }

  create(name: TableName, at: string): void {
    this.#occupy(name, at);
    this.#empty.add(this.#idOf(name));
  }

  /** A table was renamed to a captured name that was free before the statement. */
  renameIn(name: TableName, arriving: Rows, at: string): void {
    const earlier = this.#occupy(name, at);
    if (arriving.none) this.#empty.add(this.#idOf(name));
    else
      this.#read(
        name,
        arriving.captured || earlier?.vacated === 'reading' || this.#context.settings.snapshot.addedTables,
      );
  }

  /**
   * One statement gave a captured table's name to another. That is how online schema changes end, and their rows are
   * copies, so a finished snapshot is not repeated. An unfinished one starts again, since its ranges were another table's.
   */
  swap(name: TableName, leaving: Rows, arriving: Rows, at: string): void {
    if (leaving.none) {
      this.written(name);
      this.renameIn(name, arriving, at);
      return;
    }
    if (!this.#context.plan.dropsAllChanges(name)) this.#noteReplaced(name, at);
    if (leaving.beingRead) this.#context.plan.readAgain(name);
  }

  /** A captured table exists that was neither listed at the start nor created since, as when a GRANT shows it. */
  discover(name: TableName): void {
    const { settings, plan, source } = this.#context;
    this.#routes.expect(name);
    if (source.inspector === undefined || settings.snapshot.when === 'never') return;
    if (settings.snapshot.includes(name)) plan.readAgain(name);
  }

  /** A table has the name again, by a way that the binlog did not show. */
  forget(name: TableName): void {
    this.#vacated.delete(this.#idOf(name));
  }

  #occupy(name: TableName, at: string): VacatedName | undefined {
    const earlier = this.#vacated.get(this.#idOf(name));
    if (this.#vacated.delete(this.#idOf(name))) this.#noteReplaced(name, at);
    else this.#routes.expect(name);
    return earlier;
  }

  /** An outbox's topic holds events, which stay true whatever becomes of their table. */
  #noteReplaced(name: TableName, at: string): void {
    const { format, warnings } = this.#context;
    if (!format.describe(bareTable(name)).outbox) warnings.markDrift(tableReplaced(name, at));
  }

  #read(name: TableName, wanted: boolean): void {
    const { settings, plan, warnings } = this.#context;
    if (wanted && settings.snapshot.when !== 'never' && settings.snapshot.includes(name)) plan.readAgain(name);
    else warnings.markDrift(tableNotRead(name));
  }

  #idOf(name: TableName): string {
    return comparedId(name, this.#traits);
  }
}
