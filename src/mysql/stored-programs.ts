import { type TableName, tableId } from '../schema/table.ts';
import type { Connection } from './connection.ts';
import type { ConnectionPool } from './connection-pool.ts';
import { quoteName } from './sql-text.ts';

const MOST_CACHED_TARGETS = 10_000;

/** What a write to a name runs on the server. The SQL is `undefined` where the user may not see it. */
export type WriteTarget =
  | { readonly kind: 'table'; readonly engine: string; readonly triggers: readonly string[] | undefined }
  | { readonly kind: 'view'; readonly query: string | undefined }
  | { readonly kind: 'absent' };

/** A stored function or procedure. */
export interface Routine extends TableName {
  readonly body: string | undefined;
}

/** The server's views, triggers and routines, as far as the user may see them. Answers are kept until `forget`. */
export class StoredPrograms {
  readonly #pool: ConnectionPool;
  readonly #targets = new Map<string, WriteTarget>();
  #routines: Routine[] | undefined;

  constructor(pool: ConnectionPool) {
    this.#pool = pool;
  }

  forget(): void {
    this.#targets.clear();
    this.#routines = undefined;
  }

  async target(name: TableName): Promise<WriteTarget> {
    const target = this.#targets.get(tableId(name)) ?? (await this.#pool.use((it) => readTarget(it, name)));
    if (this.#targets.size >= MOST_CACHED_TARGETS) this.#targets.clear();
    this.#targets.set(tableId(name), target);
    return target;
  }

  async routines(): Promise<readonly Routine[]> {
    this.#routines ??= await this.#pool.use(readRoutines);
    return this.#routines;
  }
}

async function readTarget(connection: Connection, { database, name }: TableName): Promise<WriteTarget> {
  const named = 'WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ?';
  const ask = (sql: string) => connection.query(sql, [database, name]);
  const [table] = await ask(`SELECT TABLE_TYPE AS type, ENGINE AS engine FROM information_schema.TABLES ${named}`);
  if (table === undefined) return { kind: 'absent' };
  if (table.type === 'VIEW') {
    const [view] = await ask(`SELECT VIEW_DEFINITION AS text FROM information_schema.VIEWS ${named}`);
    return { kind: 'view', query: view?.text?.toString() || undefined };
  }
  const engine = String(table.engine).toLowerCase();
  if (!(await seesTriggers(connection, database))) return { kind: 'table', engine, triggers: undefined };
  const triggers = await ask(
    'SELECT ACTION_STATEMENT AS text FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = ? AND EVENT_OBJECT_TABLE = ?',
  );
  return { kind: 'table', engine, triggers: triggers.map(({ text }) => String(text)) };
}

/** Without the TRIGGER privilege, every table seems to have none. */
async function seesTriggers(connection: Connection, database: string): Promise<boolean> {
  return (await connection.query('SHOW GRANTS')).some((row) => {
    const grant = /^GRANT ([A-Z_, ]+) ON (.+)\.\* TO /.exec(String(Object.values(row)[0]));
    if (grant === null || !/\b(TRIGGER|ALL PRIVILEGES)\b/.test(grant[1]!)) return false;
    return grant[2] === '*' || grant[2]!.replaceAll('\\', '') === quoteName(database);
  });
}

async function readRoutines(connection: Connection): Promise<Routine[]> {
  const rows = await connection.query(
    'SELECT ROUTINE_SCHEMA AS db, ROUTINE_NAME AS name, ROUTINE_DEFINITION AS text ' +
      "FROM information_schema.ROUTINES WHERE ROUTINE_SCHEMA <> 'sys'",
  );
  return rows.map(({ db, name, text }) => ({
    database: String(db),
    name: String(name),
    body: text?.toString() || undefined,
  }));
}
