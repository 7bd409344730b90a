import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, test } from 'vitest';
import { peakMegabytes } from '../../bench/process-usage.ts';
import { tether } from '../../dev/child.ts';
import { startKafka } from '../../dev/kafka.ts';
import { startMysql } from '../../dev/mysql.ts';
import { cleanUp } from '../support/cleanup.ts';
import { createConnector } from '../support/connector.ts';
import { SHORT_SESSION, startDaemon, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { wordsOf } from '../support/replication-words.ts';
import { MYSQL } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import { startWorkload } from '../support/workload.ts';

const MINUTE = 60_000;
const HEAP_CAP = '--max-old-space-size=96';
const MAX_RESIDENT_MEGABYTES = 256;
/** How much more than a tenth of the input the whole may take. Memory in proportion would be several times as much. */
const MAX_GROWTH = 1.3;
const OUTAGE_MINUTES = 10;
const LOCKED_ROWS = 400_000;
const FILL_BATCH_ROWS = 100_000;
const UNWRAPPED = { transforms: 'unwrap', 'transforms.unwrap.type': 'io.debezium.transforms.ExtractNewRecordState' };

async function ownServers(flags = []) {
  const [kafka, mysql] = await Promise.all([startKafka(), startMysql(MYSQL, { flags })]);
  cleanUp(() => Promise.all([kafka.remove(), mysql.remove()]));
  return { kafka, mysql };
}

const residentMegabytes = (pid) =>
  Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))[1]) / 1024;

/** A table with the ids 1 to `rows`, filled behind the binlog's back. */
async function narrowTable(mysql, rows) {
  const database = await scratchDatabase(mysql);
  await database.query(`CREATE TABLE narrow (id INT PRIMARY KEY, val INT NOT NULL);
    SET sql_log_bin = 0, cte_max_recursion_depth = ${FILL_BATCH_ROWS};
    CREATE TEMPORARY TABLE numbers (n INT) ENGINE = MEMORY
      WITH RECURSIVE c (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < ${FILL_BATCH_ROWS}) SELECT n FROM c`);
  for (let filled = 0; filled < rows; filled += FILL_BATCH_ROWS) {
    await database.query(`INSERT INTO narrow SELECT ${filled} + n, 0 FROM numbers`);
  }
  await database.query('ANALYZE TABLE narrow; SET sql_log_bin = 1');
  return database;
}

/** How many committed records a topic has, and how many of the ids 1 to `rows` are among them. */
async function countKeys(kafka, topic, rows) {
  const args = ['-C', '-q', '-b', kafka.bootstrapServers, '-t', topic, '-o', 'beginning', '-e', '-f', '%k'];
  const settings = ['isolation.level=read_committed', 'queued.min.messages=10000000', 'fetch.wait.max.ms=10'];
  const kcat = tether(spawn('kcat', [...args, ...settings.flatMap((setting) => ['-X', setting])]));
  const seen = new Uint8Array(rows + 1);
  const counts = { records: 0, ids: 0 };
  let id = 0;
  // Each key is {"id":N}.
  for await (const bytes of kcat.stdout) {
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte >= 0x30 && byte <= 0x39) id = id * 10 + byte - 0x30;
      if (byte !== 0x7d) continue;
      counts.records++;
      if (seen[id] === 0) counts.ids++;
      seen[id] = 1;
      id = 0;
    }
  }
  return counts;
}

/** The peak memory of a new worker that publishes `rows` records. Stopping makes the task commit all that it has. */
async function peakFor(expect, kafka, database, rows, overrides, write) {
  const daemon = await startDaemon({ kafka, runtimeFlags: [HEAP_CAP] });
  const connector = await createConnector(daemon, kafka, database, overrides);
  if (write) await connector.streaming();
  await write?.();
  const [{ File: file, Position: pos }] = await database.query(wordsOf(database.server).showBinlogStatus);
  const done = ({ capture }) =>
    capture?.phase === 'streaming' &&
    capture.position.file >= file &&
    (capture.position.file > file || capture.position.pos >= pos);
  await waitFor(async () => done(await connector.progress()), { timeoutMs: 15 * MINUTE, intervalMs: 500 });
  const peak = peakMegabytes(daemon.process.pid);
  expect(await daemon.stop()).toBe(0);
  expect(await countKeys(kafka, topicOf(database, 'narrow'), rows)).toEqual({ records: rows, ids: rows });
  return peak;
}

describe.concurrent('under a cap on memory', () => {
  test('ten minutes without Kafka cost no memory, hold no lock, and need no person', async ({ expect }) => {
    const { kafka, mysql } = await ownServers();
    const daemon = await startDaemon({ kafka, runtimeFlags: [HEAP_CAP], properties: SHORT_SESSION });
    const captureTable = async (rows, overrides) => {
      const database = await scratchDatabase(mysql);
      const table = await createKeyedTable(database, 'integer', { rows });
      const connector = await createConnector(daemon, kafka, database, overrides);
      const workload = startWorkload([table], { writers: 1, pauseMs: 100 });
      await connector.follow(table.name).atLeast(1);
      return { database, table, connector, workload };
    };
    const locked = await narrowTable(mysql, LOCKED_ROWS);
    const streaming = await captureTable(100, {});
    await streaming.connector.streaming();
    const slowly = { 'scan.incremental.snapshot.chunk.size': 200, 'snapshot.max.rows.per.second': 300 };
    const snapshotting = await captureTable(20_000, slowly);
    const both = [streaming, snapshotting];
    const locking = await createConnector(daemon, kafka, locked, {
      ...UNWRAPPED,
      'database.user': mysql.admin.user,
      'database.password': mysql.admin.password,
      'scan.incremental.snapshot.enabled': false,
      'snapshot.max.rows.per.second': LOCKED_ROWS / 40,
    });
    const admin = await locked.connect();
    const tables = [`${locked.name}.narrow`, ...both.map(({ database, table }) => `${database.name}.${table.name}`)];
    const isFree = (table) =>
      admin.query(`SET lock_wait_timeout = 1; LOCK TABLES ${table} WRITE; UNLOCK TABLES`).then(Boolean, (error) => {
        if (error.code !== 'ER_LOCK_WAIT_TIMEOUT') throw error;
        return false;
      });
    await locking.until(({ tables }) => tables[0].rowsEstimated > 0);
    await waitFor(async () => !(await isFree(tables[0])), { what: 'the locking snapshot to hold its table' });
    expect((await snapshotting.connector.progress()).capture.phase).toBe('snapshot');

    await kafka.nodes[0].kill();
    const resident = [residentMegabytes(daemon.process.pid)];
    for (let minute = 1; minute <= OUTAGE_MINUTES; minute++) {
      await sleep(MINUTE);
      resident.push(residentMegabytes(daemon.process.pid));
      for (const table of tables)
        await waitFor(() => isFree(table), { what: `${table} to be free`, timeoutMs: 10_000 });
      const [open] = await admin.query(
        `SELECT trx_started FROM information_schema.innodb_trx
         JOIN information_schema.processlist ON id = trx_mysql_thread_id WHERE user = ?`,
        [mysql.capture.user],
      );
      expect(open).toEqual([]);
    }
    console.log(`Resident MB at each minute without Kafka: ${resident.map(Math.round).join(' ')}`);
    expect(Math.max(...resident)).toBeLessThan(Math.max(resident[0], resident[1]) * 1.15);

    await kafka.nodes[0].start();
    for (const { table, connector, workload } of both) {
      await workload.stop();
      await connector.expectHistory(table, { timeoutMs: 4 * MINUTE });
    }
    const hasAllRows = async () => (await countKeys(kafka, topicOf(locked, 'narrow'), LOCKED_ROWS)).ids === LOCKED_ROWS;
    await waitFor(hasAllRows, { timeoutMs: 4 * MINUTE, intervalMs: 2000 });
    expect(peakMegabytes(daemon.process.pid)).toBeLessThan(MAX_RESIDENT_MEGABYTES);
  });

  test.for([
    ['a transaction', 5_000_000, { 'snapshot.mode': 'no_data' }, 'UPDATE narrow SET val = id'],
    ['a snapshot', 20_000_000, UNWRAPPED, undefined],
  ])('%s of %i rows takes about the memory of a tenth of it', async ([what, rows, overrides, sql], { expect }) => {
    const { kafka, mysql } = await ownServers(['--innodb-buffer-pool-size=1G']);
    await (await scratchDatabase(mysql)).query('ALTER INSTANCE DISABLE INNODB REDO_LOG');
    const peaks = [];
    for (const size of [rows / 10, rows]) {
      const database = await narrowTable(mysql, size);
      peaks.push(await peakFor(expect, kafka, database, size, overrides, sql && (() => database.query(sql))));
    }
    await Promise.all([kafka.remove(), mysql.remove()]);
    const [tenth, whole] = peaks;
    console.log(`Peak MB for ${what}: ${Math.round(tenth)} with ${rows / 10} rows, ${Math.round(whole)} with ${rows}`);
    expect(whole).toBeLessThan(tenth * MAX_GROWTH);
    expect(whole).toBeLessThan(MAX_RESIDENT_MEGABYTES);
  });
});
