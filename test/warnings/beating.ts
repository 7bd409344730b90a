import { expect } from 'vitest';
import { cleanUp } from '../support/cleanup.ts';
import { scratchDatabase } from '../support/database.ts';
import { warningsOf } from '../support/warnings.ts';

export const FAILING = 'heartbeat-query-failing';

/** A connector with one connection in its pool, whose user may write to the table `beats`. */
export async function beating(file, on, query = 'UPDATE DB.beats SET n = n + 1') {
  const database = await scratchDatabase(on);
  const { name } = database;
  await database.query(
    `CREATE TABLE t (id INT PRIMARY KEY); CREATE TABLE beats (id INT PRIMARY KEY, n INT); INSERT INTO beats VALUES (1, 0);
     CREATE USER ${name} IDENTIFIED BY 'beat-secret'; GRANT UPDATE ON ${name}.* TO ${name};
     GRANT SELECT, SHOW DATABASES, REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO ${name}`,
  );
  cleanUp(() => database.query(`DROP USER ${name}`));
  const connector = await file.capture(database, {
    'database.user': name,
    'database.password': 'beat-secret',
    'table.include.list': `${name}.t`,
    'connection.pool.size': 1,
    'heartbeat.interval.ms': 100,
    'heartbeat.action.query': query.replaceAll('DB.', `${name}.`),
  });
  await connector.streaming();
  const topic = connector.follow('t');
  return {
    database,
    connector,
    warnings: warningsOf(file.daemon, name),
    /** A change and a snapshot, which needs the pool, are both published, and the task has never started over. */
    async expectCapture() {
      await database.query('INSERT INTO t VALUES (1)');
      await topic.atLeast(1);
      await file.daemon.rest.post(`/tailrace${connector.path}/snapshot`, { tables: [`${name}.t`] });
      expect((await topic.atLeast(2)).map(({ value }) => value.op)).toEqual(['c', 'r']);
      expect((await connector.progress()).retries).toBe(0);
    },
  };
}
