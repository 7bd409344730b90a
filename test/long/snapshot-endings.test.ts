import { expect, test } from 'vitest';
import { consume } from '../../dev/kcat.ts';
import { foldBag } from '../sources/keyless-cases.ts';
import { changesUpTo, RATE, reconfigure, SHAPE, storedOffset } from '../sources/steps.ts';
import { daemonForFile } from '../support/connector.ts';
import { topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { warningsOf } from '../support/warnings.ts';

const file = daemonForFile();
const LONG = { timeoutMs: 15 * 60_000 };
const isStreaming = ({ phase }) => phase === 'streaming';

/** A SELECT of the numbers `n` from 0 up to `count`. */
function numbers(count) {
  const digit =
    '(SELECT 0 AS d UNION SELECT 1 UNION SELECT 2 UNION SELECT 3 UNION SELECT 4 UNION SELECT 5 UNION SELECT 6 UNION SELECT 7 UNION SELECT 8 UNION SELECT 9)';
  const places = Array.from({ length: String(count - 1).length }, (_, place) => place);
  const sum = places.map((place) => `p${place}.d * ${10 ** place}`).join(' + ');
  return `SELECT ${sum} AS n FROM ${places.map((place) => `${digit} p${place}`)} WHERE ${sum} < ${count}`;
}

test('a table without a key, of 3.5 million narrow rows whose records carry their schema, is read once', async () => {
  const rows = 3_500_000;
  const database = await scratchDatabase();
  await database.query(`CREATE TABLE t (a INT, b INT); SET sql_log_bin = 0;
    INSERT INTO t SELECT n, n FROM (${numbers(rows)}) numbers; SET sql_log_bin = 1`);
  const connector = await file.capture(database, {
    'value.converter.schemas.enable': true,
    // Uncompressed, the topic would take 9 GB of the test's disk.
    'producer.override.compression.type': 'lz4',
  });
  await connector.until(isStreaming, LONG);
  expect((await connector.progress()).retries).toBe(0);
  const seen = new Uint8Array(rows);
  await consume(file.kafka, topicOf(database, 't'), ({ valueBytes }) => {
    const at = valueBytes.lastIndexOf('"after":{"a":') + '"after":{"a":'.length;
    seen[Number.parseInt(valueBytes.toString('latin1', at, at + 8), 10)]++;
  });
  expect(seen.findIndex((count) => count !== 1)).toBe(-1);
});

test('a paced read of a table without a key ends, exactly, while more of it changes than can be held', async () => {
  const database = await scratchDatabase();
  await database.query(`CREATE TABLE t (a INT, b INT, KEY (a)); INSERT INTO t SELECT n, 0 FROM (${numbers(20_000)}) numbers;
    CREATE TABLE z ${SHAPE}; INSERT INTO z VALUES (1, 'a')`);
  const connector = await file.capture(database, { [RATE]: 500 });
  const writer = await database.connect();
  let writing = true;
  const writes = (async () => {
    for (let n = 0; writing; n++)
      await writer.query('UPDATE t SET b = b + 1 WHERE a DIV 250 = ?; DO SLEEP(0.1)', [n % 80]);
  })();
  await warningsOf(file.daemon, connector.name).standing('snapshot-holds-stream', `${database.name}.t`);
  await connector.until(isStreaming, LONG).finally(() => {
    writing = false;
  });
  await writes;
  expect(await changesUpTo(connector, 'r 1:a', 'z')).toEqual(['r 1:a']);
  await database.query('INSERT INTO t VALUES (-1, 0)');
  const topic = connector.follow('t');
  await topic.until((records) => records.at(-1)?.value.after.a === -1, LONG);
  const byA = (rows) => rows.toSorted((one, other) => one.a - other.a);
  expect(byA(foldBag(topic.records))).toEqual(byA(await database.query('SELECT * FROM t')));
});

test('a snapshot says so when more rows were published ahead of it than it can remember, and loses none', async () => {
  const database = await scratchDatabase();
  await database.query('CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (-1), (-2)');
  const connector = await file.capture(database, {
    'snapshot.every.change.tables': '.*',
    'snapshot.delay.ms': 3_600_000,
  });
  await storedOffset(file, connector);
  await database.query(`INSERT INTO t ${numbers(100_100)}; DELETE FROM t WHERE id = -2`);
  const warnings = warningsOf(file.daemon, connector.name);
  await warnings.standing('snapshot-repeats-rows', `${database.name}.t`);
  const topic = connector.follow('t');
  await topic.until((records) => records.at(-1)?.value === null);
  await reconfigure(file, connector, { 'snapshot.delay.ms': undefined });
  await connector.streaming();
  await database.query('DELETE FROM t WHERE id = -1');
  await topic.until((records) => records.at(-1).key.id === -1 && records.at(-1).value === null);
  const count = (op) => topic.records.filter(({ value }) => value?.op === op).length;
  expect([count('c'), count('r'), count('d')]).toEqual([100_100, 101, 2]);
});
