import { expect } from 'vitest';
import { createDaemon, debeziumConfig, startDebezium, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { expectExactHistory } from '../support/history.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { uniqueName } from '../support/names.ts';
import { sharedKafka } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { followTopic } from '../support/topics.ts';
import { startWorkload } from '../support/workload.ts';

const CHECKSUM_BYTES = 4;
/** The session of a killed worker has to be waited out. */
const SESSION = { 'session.timeout.ms': 30_000, 'scheduled.rebalance.max.delay.ms': 0 };

/** A running Java worker, and a Tailrace worker that is not yet started, with equal properties. */
export async function rivalWorkers(properties = {}) {
  const java = await startDebezium({ properties: { ...SESSION, ...properties } });
  const tailrace = await createDaemon({ group: java.group, port: java.port, properties: java.properties });
  expect(tailrace.properties).toEqual(java.properties);
  return { java, tailrace };
}

/** Lets each connection's bytes pass up to the end of the row event whose last value is `mark`, and no further. */
function passThrough(mark: string) {
  const links = new Map();
  return (bytes, from, link) => {
    if (from === 'client') return true;
    const { tail = '', left = undefined } = links.get(link) ?? {};
    const text = tail + bytes.toString('latin1');
    const at = text.indexOf(mark);
    const allowed = left ?? (at < 0 ? undefined : at + mark.length + CHECKSUM_BYTES - tail.length);
    links.set(link, { tail: text.slice(-mark.length), left: allowed && Math.max(0, allowed - bytes.length) });
    if (allowed === undefined) return true;
    link.client.write(bytes.subarray(0, allowed));
    return false;
  };
}

/** A connector of real Debezium that has finished its snapshot and follows a table under writes. */
export async function streamUnderWrites(java, serverName, overrides = {}) {
  const [kafka, database] = await Promise.all([sharedKafka(), scratchDatabase(serverName)]);
  const proxy = await startProxy(database.server);
  const busy = await createKeyedTable(database, 'composite', { rows: 100 });
  const split = await createKeyedTable(database, 'integer', { rows: 4 });
  await database.query('CREATE TABLE marks (mark VARCHAR(40) PRIMARY KEY)');
  const config = debeziumConfig(database, kafka, {
    'database.port': proxy.port,
    'database.ssl.mode': database.server.flavor === 'mysql' ? 'disabled' : 'disable',
    'poll.interval.ms': 50,
    ...overrides,
  });
  await java.rest.create(database.name, config);
  const marks = followTopic(kafka, topicOf(database, 'marks'));
  await followTopic(kafka, topicOf(database, split.name)).atLeast(4);
  const workload = startWorkload([busy], { writers: 1, pauseMs: 25 });
  const rewritten = [];

  async function rewriteSplit() {
    rewritten.push(split.nextValue());
    await database.query(`UPDATE ${split.name} SET val = ? ORDER BY val LIMIT 1`, [rewritten.at(-1)]);
  }
  const published = (mark) => marks.until((records) => records.some(({ key }) => key.mark === mark));

  return {
    name: database.name,
    path: `/connectors/${database.name}`,

    /** Moves a column among others of its type, between writes: only the right definition gives the right rows. */
    async moveValue(place: string) {
      await workload.advance(15);
      await database.query(`ALTER TABLE ${busy.name} MODIFY val INT NOT NULL ${place}`);
      await workload.advance(15);
    },

    /** Waits until whoever runs the connector has published all that was written before now. */
    async catchUp() {
      await workload.advance(15);
      const mark = uniqueName('mark');
      await database.query('INSERT INTO marks VALUES (?)', [mark]);
      await published(mark);
    },

    /** Leaves Debezium waiting for the second half of a transaction, while the writes go on. */
    async starveInsideTransaction() {
      const mark = uniqueName('mark');
      proxy.inspect = passThrough(mark);
      await database.query('BEGIN');
      await rewriteSplit();
      await database.query('INSERT INTO marks VALUES (?)', [mark]);
      await rewriteSplit();
      await database.query('COMMIT');
      await published(mark);
    },

    feed() {
      proxy.cut();
      proxy.inspect = () => true;
    },

    /** Ends the writes. `runs` is how many tasks, one after another, must have written the topic. */
    async expectExactHistory(runs: number) {
      await workload.stop();
      const written = workload.written(busy);
      const records = await expectExactHistory(kafka, topicOf(database, busy.name), busy, { written });
      await expectExactHistory(kafka, topicOf(database, split.name), split, { written: rewritten });
      expect(new Set(marks.records.map(({ key }) => key.mark)).size).toBe(marks.records.length);
      expect(new Set(records.map(({ headers }) => headers['__debezium.context.runId'])).size).toBe(runs);
    },
  };
}
