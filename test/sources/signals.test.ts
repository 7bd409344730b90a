import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { readsIn } from '../capture/summaries.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { followTopic, listTopics } from '../support/topics.ts';
import { warningsOf } from '../support/warnings.ts';
import { startWorkload } from '../support/workload.ts';
import { CHUNK_SIZE, changesUpTo, converges, logged, oneRowDatabase, RATE, rowsRead, storedOffset } from './steps.ts';

const file = daemonForFile();
const ON_DEMAND_CHUNK = 'incremental.snapshot.chunk.size';

/** A connector whose signal table is in a database that it does not capture, with notifications in a topic. */
async function signalled(database, options = {}) {
  const control = await scratchDatabase();
  await control.query(
    'CREATE TABLE signals (id VARCHAR(42) PRIMARY KEY, type VARCHAR(32) NOT NULL, data VARCHAR(2048))',
  );
  const connector = await file.capture(database, {
    'signal.data.collection': `${control.name}.signals`,
    'notification.enabled.channels': 'sink,log',
    'notification.sink.topic.name': `${database.name}-notes`,
    ...options,
  });
  await storedOffset(file, connector);
  const follower = followTopic(file.kafka, `${database.name}-notes`);
  const notes = () => follower.records.map(({ value }) => value);
  return {
    connector,
    notes,
    send: (id, type, data) =>
      control.query('INSERT INTO signals VALUES (?)', [[id, type, data && JSON.stringify(data)]]),
    noted: (id, type) => follower.until(() => notes().find((note) => note.type === type && (!id || note.id === id))),
  };
}

const tables = (...names) => ({ 'data-collections': names });

test('a signal in the table reads a filter again, with notifications, and is not itself published', async () => {
  const database = await oneRowDatabase();
  await database.query("INSERT INTO t VALUES (2, 'b')");
  const { connector, send, noted, notes } = await signalled(database);
  await noted(undefined, 'COMPLETED');
  const name = `${database.name}.t`;
  await send('again', 'execute-snapshot', {
    ...tables(name),
    type: 'blocking',
    'additional-conditions': [{ 'data-collection': name, filter: "val = 'b'" }],
  });
  await noted('again', 'COMPLETED');

  const steps = ['STARTED', 'IN_PROGRESS', 'TABLE_SCAN_COMPLETED', 'COMPLETED'];
  expect(notes().map((note) => `${note.aggregate_type} ${note.type}`)).toEqual(
    ['Initial', 'Incremental'].flatMap((kind) => steps.map((step) => `${kind} Snapshot ${step}`)),
  );
  expect(notes().at(-2).additional_data).toMatchObject({ scanned_collection: name, total_rows_scanned: '1' });
  const records = await connector.follow('t').atLeast(3);
  expect(records.map(({ value }) => `${value.after.id} ${value.source.snapshot}`)).toEqual([
    '1 first',
    '2 last',
    '2 incremental',
  ]);
  expect(Object.keys(await listTopics(file.kafka, `${database.name}.`))).toEqual([`${database.name}.${name}`]);
  await logged(file, connector, /Notification Service.*again.*COMPLETED/);
});

test('a snapshot on demand under writes drops no change, and its reads are never stale', async () => {
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'text', { rows: 600 });
  const { connector, send, noted } = await signalled(database, { [ON_DEMAND_CHUNK]: 20 });
  const { chunksRead } = await connector.streaming();
  const workload = startWorkload([table]);
  await send('whole', 'execute-snapshot', tables('.*'));
  await noted('whole', 'COMPLETED');
  // With changes after the last read, the topic cannot equal the table before all the reads are in.
  await workload.advance(30);
  await workload.stop();
  expect((await connector.streaming()).chunksRead - chunksRead).toBeGreaterThan(15);

  const rows = new Map();
  const records = await converges(connector, table);
  for (const { key, value } of records.filter((record) => record.value)) {
    const isRepeat = value.source.snapshot === 'incremental';
    expect(isRepeat ? value.after : value.before).toEqual(rows.get(key.id) ?? null);
    rows.set(key.id, value.after);
  }
  expect(readsIn(records).length).toBeGreaterThan(1000);
});

test('signals pause, resume and stop a snapshot on demand, and a pause outlasts a restart', async () => {
  const database = await scratchDatabase();
  await createKeyedTable(database, 'integer', { rows: 5000 });
  const { connector, send, noted } = await signalled(database, { 'snapshot.mode': 'no_data', [RATE]: 20 });
  await noted(undefined, 'SKIPPED');
  await send('slow', 'execute-snapshot', tables('.*'));
  await connector.until((capture) => rowsRead(capture) > 0);
  await send('p', 'pause-snapshot');
  await noted('slow', 'PAUSED');
  await connector.whileStopped();
  const paused = await connector.until(({ snapshotPaused }) => snapshotPaused);
  await send('r', 'resume-snapshot');
  await noted('slow', 'RESUMED');
  await connector.until((capture) => rowsRead(capture) > rowsRead(paused));
  await send('s', 'stop-snapshot');
  await noted('slow', 'ABORTED');
  await connector.streaming();
});

test('a stop signal leaves a first snapshot running, and ends only the request that waits behind it', async () => {
  const database = await scratchDatabase();
  await createKeyedTable(database, 'integer', { rows: 5000 });
  const { connector, send } = await signalled(database, { [CHUNK_SIZE]: 10, [RATE]: 10 });
  await send('e', 'execute-snapshot', tables('.*\\.by_integer'));
  await send('s', 'stop-snapshot');
  await logged(file, connector, /stop.* applies to 1 table/);
  expect((await connector.progress()).capture.phase).toBe('snapshot');
});

test('bad signals and bad filters are refused, and the stream goes on', async () => {
  const database = await oneRowDatabase();
  const { connector, send, noted } = await signalled(database);
  await connector.streaming();
  await send('1', 'reboot');
  await send('2', 'execute-snapshot', [1]);
  await send('3', 'execute-snapshot', tables('('));
  await send('4', 'execute-snapshot', tables('no.such'));
  for (const [id, filter] of [
    ['syntax', 'val ='],
    ['column', 'missing = 1'],
  ]) {
    await send(id, 'execute-snapshot', { ...tables('.*\\.t'), 'additional-condition': filter });
    await noted(id, 'ABORTED');
  }
  await send('5', 'log', { message: 'still here' });
  for (const line of [/reboot/, /not a JSON object/, /no captured table matches/, /given up.*missing/, /still here/]) {
    await logged(file, connector, line);
  }
  await database.query("INSERT INTO t VALUES (2, 'b')");
  expect(await changesUpTo(connector, 'c 2:b')).toEqual(['r 1:a', 'c 2:b']);
});

test('an entry that matches no table is named in a warning that outlasts the rest of its signal', async () => {
  const database = await oneRowDatabase();
  const { connector, send, noted } = await signalled(database);
  await connector.streaming();
  const warnings = warningsOf(file.daemon, connector.name);
  await send('partly', 'execute-snapshot', {
    ...tables(`${database.name}.t`, 'no.table'),
    'additional-conditions': [{ 'data-collection': 'no.filter', filter: "val = 'private'" }],
  });
  await noted('partly', 'COMPLETED');
  expect(readsIn(await connector.follow('t').atLeast(2))).toHaveLength(2);
  const { message } = await warnings.standing('signal-refused');
  expect(message).toMatch(/matches "no\.table".*filter for "no\.filter"/);
  expect(message).not.toContain('private');

  await send('whole', 'execute-snapshot', tables(`${database.name}.t`));
  await warnings.gone('signal-refused');
  await send('stop', 'stop-snapshot', tables('no.stop'));
  expect((await warnings.standing('signal-refused')).message).toContain('"no.stop"');
  await send('none', 'execute-snapshot', tables('no.such'));
  await logged(file, connector, /refused: no captured table matches .*no\.such/);
});

test('a Kafka signal for this prefix is obeyed once, even if sent while the task is down', async () => {
  const database = await oneRowDatabase();
  const send = async (key, id) => {
    const kcat = execFile('kcat', [
      '-P',
      '-K|',
      '-p0',
      '-b',
      file.kafka.bootstrapServers,
      '-t',
      `${database.name}-signal`,
    ]);
    kcat.stdin.end(`${key}|${JSON.stringify({ id, type: 'execute-snapshot', data: tables('.*\\.t') })}`);
    expect(await once(kcat, 'close')).toEqual([0, null]);
  };
  await send(database.name, 'too early');
  const { connector, noted, notes } = await signalled(database, { 'signal.enabled.channels': 'kafka' });
  await connector.streaming();
  await send('another', 'not ours');
  await send(database.name, 'up');
  await noted('up', 'COMPLETED');
  await connector.whileStopped(() => send(database.name, 'down'));
  await noted('down', 'COMPLETED');
  const started = notes().filter((note) => note.type === 'STARTED' && note.aggregate_type === 'Incremental Snapshot');
  expect(started.map(({ id }) => id)).toEqual(['up', 'down']);
});
