import type { DdlOutcome, LoggedStatement } from './ddl-change.ts';
import { Definitions } from './definitions.ts';
import { Execution } from './execution.ts';
import { type ScriptSettings, splitScript } from './script.ts';
import { type Session, sessionOf } from './session.ts';
import { parseStatement } from './sql/parse-statement.ts';

export type { CatalogSettings } from './definitions.ts';

/** The definitions that hold at one position in the binlog. */
export class Catalog extends Definitions {
  #scriptSettings: ScriptSettings = {};

  clone(): Catalog {
    const { traits, tracks } = this;
    const content = { tables: this.tables(), databases: this.databases(), unknownTables: this.unknownTables() };
    const copy = new Catalog({ traits, tracks, ...content });
    copy.#scriptSettings = { ...this.#scriptSettings };
    return copy;
  }

  /** Follows one statement. It never throws: what it cannot follow becomes an `unknown` change. */
  apply(statement: LoggedStatement): DdlOutcome {
    return this.#execute(statement.sql, sessionOf(statement, this.traits));
  }

  /**
   * Follows statements separated by semicolons, as Debezium's schema history holds them. USE lasts to the end of the
   * script; SET lasts for later scripts too, since the history records it on its own.
   */
  applyScript(script: LoggedStatement): DdlOutcome[] {
    const statements = splitScript(script.sql, sessionOf(script, this.traits), this.#scriptSettings);
    return Array.from(statements, ({ sql, session }) => this.#execute(sql, session));
  }

  #execute(sql: string, session: Session): DdlOutcome {
    return new Execution(this, session).run(parseStatement(sql, session));
  }
}
