import { expect } from 'vitest';
import { comparePositions } from '../../../src/mysql/binlog/position.ts';
import { wordsOf } from '../../support/replication-words.ts';
import { warningsOf } from '../../support/warnings.ts';

export const unlogged = (sql: string) => `SET sql_log_bin = 0; ${sql}; SET sql_log_bin = 1`;

export const changesIn = (records) => records.flatMap(({ value }) => (value ? [{ [value.op]: value.after }] : []));

/** A connector of the file's daemon, with its warnings. */
export async function capture(file, database, options = {}) {
  const connector = await file.capture(database, options);

  /** Waits until all that the server has logged is handled, and no snapshot is left. */
  async function caughtUp() {
    const [{ File: name, Position: pos }] = await database.query(wordsOf(database.server).showBinlogStatus);
    const end = { file: name, pos };
    await connector.until(({ phase, position }) => phase === 'streaming' && comparePositions(position, end) >= 0);
  }

  /** Waits until the topic, folded by its `id` column, equals the table. */
  async function expectComplete(table: string) {
    const { records } = connector.follow(table);
    const folded = () => [...new Map(records.map(({ key, value }) => [key.id, value?.after])).values()];
    const rows = await database.query(`SELECT * FROM ${table} ORDER BY id`);
    await expect
      .poll(() =>
        folded()
          .filter(Boolean)
          .sort((a, b) => a.id - b.id),
      )
      .toEqual(rows);
  }

  return { ...connector, warnings: warningsOf(file.daemon, connector.name), caughtUp, expectComplete };
}
