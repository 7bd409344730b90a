import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { consume } from '../../dev/kcat.ts';
import { pageOf, simulatedSource } from '../capture/simulation/source.ts';
import { firstCheckpoint, resumeCapture, settingsWith, simulatedOutput } from '../capture/simulation/task.ts';
import { ownServer } from '../mysql/own-server.ts';
import { CHUNK_SIZE, storedOffset } from '../sources/steps.ts';
import { daemonForFile } from '../support/connector.ts';
import { topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { seededRandom } from '../support/random.ts';
import { MYSQL } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { startWorkload } from '../support/workload.ts';

const file = daemonForFile();

const PATIENCE = { timeoutMs: 600_000, intervalMs: 1000 };
/** Small records, of a row and the time at which its chunk was read. */
const FLAT = {
  transforms: 'flat',
  'transforms.flat.type': 'io.debezium.transforms.ExtractNewRecordState',
  'transforms.flat.add.fields': 'source.ts_ms',
};

/** A server with a table `t` of the ids 1 to `rows`, which is a multiple of 1,000. */
async function numbered(rows) {
  const database = await scratchDatabase(await ownServer(MYSQL));
  await database.query(`CREATE TABLE t (id INT PRIMARY KEY); SET sql_log_bin = 0;
    INSERT INTO t WITH RECURSIVE s (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM s WHERE n < 999)
      SELECT a.n * 1000 + b.n + 1 FROM s a, s b WHERE a.n < ${rows / 1000} ORDER BY 1;
    SET sql_log_bin = 1; ANALYZE TABLE t`);
  return database;
}

/** Waits for the snapshot's end, checks that it gave each of `rows` once, and returns how many were read at each time. */
async function expectEachRowOnce(database, connector, rows) {
  await connector.until(({ phase }) => phase === 'streaming', PATIENCE);
  await storedOffset(file, connector, ({ snapshot }) => snapshot === undefined);
  const [ids, sizes] = [new Set(), new Map()];
  let records = 0;
  await consume(file.kafka, topicOf(database, 't'), ({ valueBytes }) => {
    const { id, __source_ts_ms: readAt } = JSON.parse(valueBytes);
    records++;
    ids.add(id);
    sizes.set(readAt, (sizes.get(readAt) ?? 0) + 1);
  });
  expect([records, ids.size]).toEqual([rows, rows]);
  return [...sizes.values()];
}

test.each([false, true])(
  '5,000 chunks use few connections, and leave no dump thread (writes to another table: %s)',
  async (busy) => {
    const database = await numbered(5000);
    if (busy) startWorkload([await createKeyedTable(database, 'composite', { rows: 10 })], { writers: 1 });
    const proxy = await startProxy(database.server);
    const connector = await file.capture(database, {
      ...FLAT,
      'database.port': proxy.port,
      'table.include.list': `${database.name}.t`,
      [CHUNK_SIZE]: 1,
      'snapshot.max.threads': 3,
    });
    const dumps = async () => (await database.query('SHOW PROCESSLIST')).filter(({ Command }) => /Dump/.test(Command));

    await expectEachRowOnce(database, connector, 5000);
    expect(await connector.streaming()).toMatchObject({ chunksRead: 5000, chunksVoided: 0 });
    expect(proxy.accepted).toBeLessThan(20);
    await expect.poll(dumps).toHaveLength(1);

    await file.daemon.rest.delete(connector.path);
    await expect.poll(dumps).toEqual([]);
    await waitFor(() => proxy.links.size === 0, { what: 'every connection to close' });
  },
);

test('a million ids and one at 800 million make no giant chunk', async () => {
  const database = await numbered(1_000_000);
  await database.query('INSERT INTO t VALUES (800000000); ANALYZE TABLE t');
  const connector = await file.capture(database, { ...FLAT, [CHUNK_SIZE]: 8096, 'snapshot.max.threads': 1 });

  expect(Math.max(...(await expectEachRowOnce(database, connector, 1_000_001)))).toBeLessThan(2.5 * 8096);
});

// In memory, since a real server would take ten minutes over so many chunks.
test('150,000 chunks, with a crash halfway, keep a state of a few ranges that goes at the end', async () => {
  const ROWS = 150_000;
  const random = seededRandom(1);
  const server = { tables: { t: true }, log: [] };
  const kafka = { topic: [], checkpoint: firstCheckpoint(server, 'exact') };
  const settings = settingsWith({ readers: 4, chunkRows: 1, delayMs: 0 });
  let mostRanges = 0;

  /** Captures the keys from 0 up, one a chunk, whose reads end out of order. It is cut off once `enough` are out. */
  async function captureUpTo(enough) {
    const source = simulatedSource(server, async () => {}, { proof: 'exact' });
    const scan = (codec) => ({
      ...source.scan(codec),
      split: async ({ from: [k] = [0], to: [end] = [ROWS] }) => (k + 1 < end ? [k + 1] : undefined),
      async read({ range: { from: [k] = [0] } }) {
        for (let turns = random(4); turns > 0; turns--) await nextTurn();
        return { kind: 'rows', rows: pageOf([{ k }]), high: kafka.checkpoint.position, readAt: 0 };
      },
    });
    const beforeCommit = async () => {
      mostRanges = Math.max(mostRanges, kafka.checkpoint.state.snapshots[0]?.done.length ?? 0);
      if (kafka.topic.length >= enough) throw new Error('cut off');
    };
    const output = simulatedOutput(kafka, beforeCommit, random);
    const parts = { source: { ...source, scan }, output, settings: { ...settings, stream: false } };
    await resumeCapture(kafka.checkpoint, server, parts).run({ backlog: false, read: () => new Promise(() => {}) });
  }

  await expect(captureUpTo(ROWS / 2)).rejects.toThrow('cut off');
  await captureUpTo(Number.POSITIVE_INFINITY);

  expect([kafka.topic.length, new Set(kafka.topic.map(({ after }) => after.k)).size]).toEqual([ROWS, ROWS]);
  expect(mostRanges).toSatisfy((count) => count > 1 && count <= 6);
  expect(kafka.checkpoint.state.snapshots).toEqual([]);
});
