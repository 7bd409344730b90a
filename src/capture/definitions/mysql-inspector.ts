import { isRetriable, TailraceError } from '../../errors.ts';
import { compareFiles, comparePositions, FIRST_EVENT_POS } from '../../mysql/binlog/position.ts';
import { scanEvents } from '../../mysql/binlog/scan-events.ts';
import type { BinlogPosition, StatementEvent } from '../../mysql/binlog/transaction.ts';
import { binlogFiles } from '../../mysql/binlog-status.ts';
import type { Connection } from '../../mysql/connection.ts';
import type { ConnectionPool } from '../../mysql/connection-pool.ts';
import { StoredPrograms } from '../../mysql/stored-programs.ts';
import { listDatabases, listTableNames, readDefinitions } from '../../mysql/table-definitions.ts';
import type { Database } from '../../schema/ddl-change.ts';
import { comparedName, type ServerTraits } from '../../schema/server-traits.ts';
import type { TableName } from '../../schema/table.ts';
import { tablesNamed } from '../../schema/tables-named.ts';
import type { DdlScan } from '../ddl-scan.ts';
import type { Inspector, LiveDefinition } from './inspector.ts';

export class MysqlInspector implements Inspector {
  readonly seesOnlySomeTables: boolean;
  readonly programs: StoredPrograms;
  readonly #pool: ConnectionPool;
  readonly #traits: ServerTraits;
  readonly #ddl: DdlScan;

  constructor(pool: ConnectionPool, traits: ServerTraits, ddl: DdlScan, seesOnlySomeTables: boolean) {
    this.#pool = pool;
    this.#traits = traits;
    this.#ddl = ddl;
    this.seesOnlySomeTables = seesOnlySomeTables;
    this.programs = new StoredPrograms(pool);
  }

  readDefinitions(names: readonly TableName[]): Promise<LiveDefinition[]> {
    return this.#withCurrentGrants(async (connection) => {
      await connection.query('SET @lock_wait_timeout = @@SESSION.lock_wait_timeout, SESSION lock_wait_timeout = 1');
      try {
        const answers: LiveDefinition[] = [];
        for (const name of names) answers.push(await this.#readDefinition(connection, name));
        return answers;
      } finally {
        await connection.query('SET SESSION lock_wait_timeout = @lock_wait_timeout').catch(() => connection.destroy());
      }
    });
  }

  listTables(keepDatabase: (name: string) => boolean): Promise<TableName[]> {
    return this.#withCurrentGrants((connection) => listTableNames(connection, keepDatabase));
  }

  async databaseAt(name: string, position: BinlogPosition): Promise<Database | undefined> {
    const databases = await this.#pool.use(listDatabases);
    await this.#ddl.cover(position);
    if (this.#ddl.touchedDatabase(name)) return undefined;
    return databases.find((it) => comparedName(it.name, this.#traits) === comparedName(name, this.#traits));
  }

  async *ddlBefore(position: BinlogPosition): AsyncGenerator<StatementEvent> {
    const files = (await this.#pool.use(binlogFiles)).filter(({ name }) => compareFiles(name, position.file) <= 0);
    for (const { name: file, size } of files.reverse()) {
      const until = file === position.file ? position : { file, pos: size };
      const found: StatementEvent[] = [];
      const stretch = { from: { file, pos: FIRST_EVENT_POS }, until, wants: () => false };
      try {
        await scanEvents(this.#pool, stretch, (event, { end }) => {
          if (event.kind !== 'statement' || end.file !== file || comparePositions(end, position) >= 0) return;
          if (tablesNamed(event, this.#traits).some(({ kind }) => kind !== 'statement-dml')) found.push(event);
        });
      } catch (error) {
        // The stream does not need this file. If it is damaged or has just been purged, the history ends here.
        if (error instanceof TailraceError && !isRetriable(error)) return;
        throw error;
      }
      yield* found.reverse();
    }
  }

  async #readDefinition(connection: Connection, name: TableName): Promise<LiveDefinition> {
    try {
      const { tables, unreadable } = await readDefinitions(connection, [name], this.#traits);
      if (unreadable[0] !== undefined) return { kind: 'unreadable', error: unreadable[0].error };
      return tables[0] === undefined ? { kind: 'absent' } : { kind: 'table', table: tables[0].table };
    } catch (error) {
      if (error instanceof TailraceError && connection.usable) return { kind: 'unreadable', error };
      throw error;
    }
  }

  /** A session keeps the global grants and the roles that it logged in with. */
  async #withCurrentGrants<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    if (this.seesOnlySomeTables) await this.#pool.closeIdle();
    return this.#pool.use(work);
  }
}
