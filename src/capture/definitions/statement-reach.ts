import type { StatementEvent } from '../../mysql/binlog/transaction.ts';
import type { Routine, StoredPrograms } from '../../mysql/stored-programs.ts';
import { comparedId, comparedName, type ServerTraits } from '../../schema/server-traits.ts';
import { Lexer } from '../../schema/sql/lexer.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import { tablesNamed } from '../../schema/tables-named.ts';

const WRITING_VERBS = ['INSERT', 'REPLACE', 'UPDATE', 'DELETE'];

/** The names in a piece of SQL. */
interface Mentions {
  /** Each `a.b`. */
  readonly qualified: TableName[];
  /** What is followed by a parenthesis, or follows CALL. */
  readonly called: TableName[];
  /** Where each word that can begin a write starts. */
  readonly writes: number[];
}

/**
 * The tables that a statement in statement format may have written without naming them: through views, triggers and
 * stored routines. Where the user may not see such code, whole databases are in doubt.
 */
export class StatementReach {
  readonly #programs: StoredPrograms;
  readonly #traits: ServerTraits;
  readonly #statement: StatementEvent;
  /** These three hold the way by which the statement gets there, in words. */
  readonly #tables = new Map<string, string>();
  readonly #databases = new Map<string, string>();
  #anywhere: string | undefined;
  readonly #routinesSeen = new Set<Routine>();
  #namedDatabases: string[] = [];

  static async of(
    statement: StatementEvent,
    targets: readonly TableName[],
    programs: StoredPrograms,
    traits: ServerTraits,
  ): Promise<StatementReach> {
    const reach = new StatementReach(statement, programs, traits);
    const { called, qualified } = reach.#mentions(statement.sql, statement.database);
    reach.#namedDatabases = qualified.map(({ database }) => database);
    for (const target of targets) await reach.#write(target, undefined);
    await reach.#call(called);
    return reach;
  }

  private constructor(statement: StatementEvent, programs: StoredPrograms, traits: ServerTraits) {
    this.#statement = statement;
    this.#programs = programs;
    this.#traits = traits;
  }

  /** How the statement may have reached a table; `undefined` if it cannot have. */
  routeTo(table: TableName): string | undefined {
    const { database } = table;
    const inDatabase = this.#databases.get(comparedName(database, this.#traits));
    return this.#tables.get(comparedId(table, this.#traits)) ?? inDatabase ?? this.#anywhere;
  }

  async #write(name: TableName, route: string | undefined): Promise<void> {
    const id = comparedId(name, this.#traits);
    if (this.#tables.has(id)) return;
    const shown = qualifiedName(name);
    this.#tables.set(id, route ?? shown);
    const target = await this.#programs.target(name);
    if (target.kind === 'absent') {
      // In a body or a view, most such names are those of columns.
      if (route === undefined) this.#doubtNear(name, `${shown}, which is gone or which the user may not see`);
    } else if (target.kind === 'table') {
      if (target.triggers === undefined)
        this.#doubtNear(name, `a trigger on ${shown}, if there is one (with the TRIGGER privilege, Tailrace can tell)`);
      for (const body of target.triggers ?? []) await this.#run(body, name.database, `a trigger on ${shown}`);
    } else if (target.query === undefined) {
      this.#doubtAnywhere(`the view ${shown} (with the SHOW VIEW privilege, Tailrace can tell which tables it has)`);
    } else {
      const { qualified, called } = this.#mentions(target.query, name.database);
      for (const table of qualified) await this.#write(table, `the view ${shown}`);
      await this.#call(called);
    }
  }

  async #call(names: readonly TableName[]): Promise<void> {
    if (names.length === 0) return;
    const called = new Set(names.map((name) => qualifiedName(name).toLowerCase()));
    for (const routine of await this.#programs.routines()) {
      if (!called.has(qualifiedName(routine).toLowerCase()) || this.#routinesSeen.has(routine)) continue;
      this.#routinesSeen.add(routine);
      const route = `the stored routine ${qualifiedName(routine)}`;
      if (routine.body === undefined) this.#doubtAnywhere(route);
      else await this.#run(routine.body, routine.database, route);
    }
  }

  async #run(body: string, database: string, route: string): Promise<void> {
    const { writes, called } = this.#mentions(body, database);
    for (const start of writes) {
      const write = { sql: body.slice(start), database, sqlMode: this.#statement.sqlMode };
      for (const effect of tablesNamed(write, this.#traits))
        if ('table' in effect) await this.#write(effect.table, route);
    }
    await this.#call(called);
  }

  /** The table's own database, and any that the statement is known to have used although it does not name it. */
  #doubtNear({ database }: TableName, route: string): void {
    const unexplained = this.#statement.accessedDatabases?.filter((name) => !this.#namedDatabases.includes(name));
    for (const name of [database, ...(unexplained ?? [])]) this.#databases.set(comparedName(name, this.#traits), route);
  }

  /** MySQL logs which databases a statement used. MariaDB does not. */
  #doubtAnywhere(route: string): void {
    const accessed = this.#statement.accessedDatabases;
    if (accessed === undefined) this.#anywhere = route;
    for (const name of accessed ?? []) this.#databases.set(comparedName(name, this.#traits), route);
  }

  #mentions(sql: string, database: string): Mentions {
    const mentions: Mentions = { qualified: [], called: [], writes: [] };
    const lexer = new Lexer(sql, this.#traits, this.#statement.sqlMode);
    let path: string[] = [];
    let previous = '';
    let afterCall = false;
    for (let token = lexer.next(); ; token = lexer.next()) {
      const isName = token.kind === 'word' || token.kind === 'name';
      if (isName && previous === '.') path.push(token.text);
      else if (token.keyword !== '.') {
        const [first, second] = path;
        const name = second === undefined ? { database, name: first ?? '' } : { database: first!, name: second };
        if (second !== undefined) mentions.qualified.push(name);
        if (first !== undefined && (afterCall || token.keyword === '(')) mentions.called.push(name);
        if (WRITING_VERBS.includes(token.keyword)) mentions.writes.push(token.start);
        afterCall = previous === 'CALL';
        path = isName ? [token.text] : [];
      }
      if (token.kind === 'end') return mentions;
      previous = token.keyword;
    }
  }
}
