import { expect } from 'vitest';
import { changesUpTo, converges } from '../sources/steps.ts';
import { scratchDatabase } from '../support/database.ts';
import { waitFor } from '../support/wait-for.ts';
import { warningsOf } from '../support/warnings.ts';
import { verify } from '../verify/verifying.ts';

/** Records of this many bytes do not fit under `SMALL_RECORDS`. */
export const LARGE = "REPEAT('x', 30000)";
export const SMALL_RECORDS = { 'producer.override.max.request.size': 20_000 };
export const minimal = (sql) => `SET binlog_row_image = MINIMAL; ${sql}; SET binlog_row_image = FULL`;

/** The table `t` holds the rows 1 and 2. */
export async function twoRowDatabase(server = undefined) {
  const database = await scratchDatabase(server);
  await database.query(`CREATE TABLE t (id INT PRIMARY KEY, val VARCHAR(9), body MEDIUMTEXT);
    INSERT INTO t (id, val) VALUES (1, 'a'), (2, 'a')`);
  return database;
}

export const insert = (id, body = 'NULL') => `INSERT INTO t VALUES (${id}, 'n', ${body})`;

/** A connector that has published the two rows, and what a test does with it. `file` is a `daemonForFile`. */
export async function capturing(file, database, options = {}) {
  const connector = await file.capture(database, { ...SMALL_RECORDS, ...options });
  await changesUpTo(connector, 'r 2:a');
  await connector.streaming();
  return skipping(file, database, connector);
}

export function skipping(file, database, connector) {
  const path = `/tailrace${connector.path}`;
  const post = (body) => file.daemon.rest.post(`${path}/skip`, body);
  const skippable = () =>
    waitFor(async () => (await file.daemon.rest.get(`${path}/progress`)).body.skippable, {
      what: 'a failure that can be skipped',
    });
  return {
    ...connector,
    post,
    skippable,
    /** Waits for a failure with that cause, skips it, and gives the answer. */
    async skip(cause) {
      const trace = await connector.failure();
      expect(trace).toMatch(new RegExp(`^${cause}: `));
      const { status, text, body } = await post({});
      expect(status, text).toBe(202);
      expect(body.cause).toBe(cause);
      expect(trace).toContain(body.position);
      expect(trace).toContain(`"tailrace skip ${connector.name}"`);
      expect(trace).not.toMatch(/offset/);
      return body;
    },
    /** What was published after the first two rows. */
    changes: async (last) => (await changesUpTo(connector, last)).slice(2),
    drift: (table = 't') =>
      warningsOf(file.daemon, connector.name).standing('event-skipped', `${database.name}.${table}`),
    /** A repair makes the topic of `t` equal the table, and ends the drifts. */
    async heals() {
      await this.drift();
      await verify(file.daemon, connector, { repair: true });
      await converges(connector, { name: 't', readRows: () => database.query('SELECT * FROM t') });
      await warningsOf(file.daemon, connector.name).gone('event-skipped');
    },
  };
}
