import { expect, test } from 'vitest';
import { startChunkGate } from '../capture/gate.ts';
import { summaries } from '../capture/summaries.ts';
import { runCli, urlOf } from '../cli/run-cli.ts';
import { ownServer } from '../mysql/own-server.ts';
import { describeStatements } from '../skip/statement-cases.ts';
import { capturing, insert, LARGE, minimal, SMALL_RECORDS, skipping, twoRowDatabase } from '../skip/steps.ts';
import { startPair } from '../sources/replicas.ts';
import { binlogEnd, changesUpTo, mend, purgeEverything, putOptions, storedOffset } from '../sources/steps.ts';
import { createConnector, daemonForFile } from '../support/connector.ts';
import { SHORT_SESSION, startDaemon } from '../support/daemon.ts';
import { MARIADB, MYSQL, MYSQL_NO_GTID } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { followTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';

const file = daemonForFile();
const BAD_UPDATE = minimal("UPDATE t SET val = 'b' WHERE id = 1");

/** Like `file`, for a daemon that a test has started. */
function on(daemon) {
  return { daemon, capture: (database, options) => createConnector(daemon, file.kafka, database, options) };
}

describeStatements(file, MYSQL_NO_GTID);

test('any worker takes the request, and it outlives the worker that was to carry it out', async () => {
  const database = await twoRowDatabase();
  const proxy = await startProxy(database.server);
  const owner = await startDaemon({ properties: SHORT_SESSION });
  const created = await capturing(on(owner), database, { 'database.port': proxy.port });
  const other = await startDaemon({ group: owner.group });
  await database.query(`${BAD_UPDATE}; ${insert(3)}`);
  const connector = skipping(on(other), database, created);
  const { position } = await connector.skippable();
  expect((await other.rest.status(connector.name)).tasks[0].worker_id).toBe(`127.0.0.1:${owner.port}`);

  proxy.refuse();
  expect(await connector.post()).toMatchObject({ status: 202, body: { position } });
  await owner.kill();
  proxy.resume();
  const records = await connector.follow('t').atLeast(3);
  expect(summaries(records)).toEqual(['r 1:a', 'r 2:a', 'c 3:n']);
  await connector.drift();
});

test('of requests that arrive together, one is accepted', async () => {
  const database = await twoRowDatabase();
  const connector = await capturing(file, database);
  await database.query(`${BAD_UPDATE}; ${minimal("UPDATE t SET val = 'c'")}`);
  const { position } = await connector.skippable();
  const answers = await Promise.all([1, 2, 3].map(() => connector.post({ position })));
  expect(answers.map(({ status }) => status).sort()).toEqual([202, 409, 409]);
  expect((await connector.skippable()).position).not.toBe(position);
});

test('after a change of the offset, the same event stops the task again', async () => {
  const { rest } = file.daemon;
  const database = await twoRowDatabase();
  const connector = await capturing(file, database);
  const { file: binlog, pos } = await binlogEnd(database);
  await database.query(`${BAD_UPDATE}; ${insert(3)}`);
  const { position } = await connector.skip('RowImageError');
  await connector.changes('c 3:n');
  await rest.put(`${connector.path}/stop`);
  const offsets = [{ partition: { server: database.name }, offset: { file: binlog, pos } }];
  await expect.poll(async () => (await rest.patch(`${connector.path}/offsets`, { offsets })).status).toBe(200);
  await rest.put(`${connector.path}/resume`);
  expect((await connector.skippable()).position).toBe(position);
});

test('a request does not follow the connector to another server', async () => {
  const pair = await startPair(MYSQL);
  const database = await twoRowDatabase(pair.primary);
  const proxy = await startProxy(pair.primary);
  const connector = await capturing(file, database, { 'database.port': proxy.port });
  await database.query(`${insert(3, LARGE)}; ${insert(4)}`);
  await pair.catchUp();
  await connector.failure();
  proxy.refuse();
  const first = await connector.skip('RecordTooLargeError');
  await pair.promote([database]);
  await putOptions(file, { ...connector }, { 'database.port': pair.replica.port });
  const second = await connector.skip('RecordTooLargeError');
  expect(second).toMatchObject({ gtid: first.gtid, position: expect.stringMatching(/^replica-bin/) });
  expect(await connector.changes('c 4:n')).toEqual(['c 4:n']);
});

test('the statements of a compressed transaction share a place in the file, and are skipped one by one', async () => {
  const database = await twoRowDatabase();
  const connector = await capturing(file, database);
  await database.query(`SET binlog_transaction_compression = ON;
    BEGIN; ${insert(3, LARGE)}; ${insert(4)}; ${insert(5, LARGE)}; ${insert(6)}; COMMIT`);
  const { position } = await connector.skip('RecordTooLargeError');
  expect((await connector.skip('RecordTooLargeError')).position).toBe(`${position}#3`);
  expect(await connector.changes('c 6:n')).toEqual(['c 4:n', 'c 6:n']);
});

test('a compressed transaction that is beyond the decoder is skipped whole', async () => {
  const database = await twoRowDatabase(await ownServer(MYSQL));
  const connector = await capturing(file, database);
  await database.query(`SET binlog_transaction_compression = ON, binlog_transaction_compression_level_zstd = 22; BEGIN;
    ${[3, 4, 5].map((id) => insert(id, "REPEAT('x', 12000000)")).join(';')}; COMMIT;
    SET binlog_transaction_compression = OFF; ${insert(6)}`);
  await connector.skip('BinlogEventError');
  expect(await connector.changes('c 6:n')).toEqual(['c 6:n']);
  await connector.drift();
});

test.each([MYSQL, MARIADB])('%s: a bad statement of an XA transaction is skipped at its commit', async (name) => {
  const database = await twoRowDatabase(name);
  const connector = await capturing(file, database);
  const xid = `'${database.name}'`;
  await database.query(`XA START ${xid}; ${insert(3)}; ${BAD_UPDATE}; ${insert(4)}; XA END ${xid}; XA PREPARE ${xid}`);
  await (await database.connect()).query(insert(5));
  await connector.changes('c 5:n');
  await database.query(`XA COMMIT ${xid}`);
  await connector.skip('RowImageError');
  expect(await connector.changes('c 4:n')).toEqual(['c 5:n', 'c 3:n', 'c 4:n']);
  await connector.heals();
});

test('an XA commit whose prepare is purged can be skipped, and a purged position cannot', async () => {
  const database = await twoRowDatabase(await ownServer(MYSQL));
  const xa = await database.connect();
  await xa.query(`XA START 'x'; ${insert(3)}; XA END 'x'; XA PREPARE 'x'`);
  await purgeEverything(database);
  const connector = await capturing(file, database);
  await xa.query(`XA COMMIT 'x'; ${insert(4)}`);
  await connector.skip('XaPrepareMissingError');
  expect(await connector.changes('c 4:n')).toEqual(['c 4:n']);
  await connector.heals();

  await file.daemon.rest.put(`${connector.path}/pause`);
  await file.daemon.rest.waitForTask(connector.name, 'PAUSED');
  await database.query(insert(5));
  await purgeEverything(database);
  await file.daemon.rest.put(`${connector.path}/resume`);
  await connector.failure();
  const message = expect.stringContaining('cannot be skipped. BinlogPurgedError');
  expect(await connector.post({})).toMatchObject({ status: 409, body: { message } });
});

test('a value that cannot be converted costs only its row', async () => {
  const database = await twoRowDatabase();
  await database.query("SET sql_mode = 'ALLOW_INVALID_DATES'; ALTER TABLE t ADD day DATE");
  const connector = await capturing(file, database);
  await database.query("INSERT INTO t (id, val, day) VALUES (3, 'n', NULL), (4, 'n', '2023-02-31'), (5, 'n', NULL)");
  await connector.skip('ValueConversionError');
  expect(await connector.changes('c 5:n')).toEqual(['c 3:n', 'c 5:n']);
  await database.query('SET sql_log_bin = 0; UPDATE t SET day = NULL; SET sql_log_bin = 1');
  await connector.heals();
});

test('an outbox row that a transform refuses, and one that waits for its topic and is too large', async () => {
  const database = await twoRowDatabase();
  await database.query(`CREATE TABLE outbox
    (id INT PRIMARY KEY, aggregatetype VARCHAR(99), aggregateid VARCHAR(9), payload MEDIUMTEXT)`);
  const created = await file.capture(database, {
    ...SMALL_RECORDS,
    'table.include.list': `${database.name}.outbox`,
    transforms: 'route',
    'transforms.route.type': 'io.debezium.transforms.outbox.EventRouter',
  });
  const connector = skipping(file, database, created);
  await storedOffset(file, connector, ({ snapshot }) => snapshot === undefined);
  await database.query(`INSERT INTO outbox VALUES (1, NULL, 'k', 'one');
    INSERT INTO outbox VALUES (2, '${database.name}', 'k', ${LARGE}), (3, '${database.name}', 'k', 'three')`);
  await connector.skip('TransformError');
  await connector.skip('RecordTooLargeError');
  const records = await followTopic(file.kafka, `outbox.event.${database.name}`).atLeast(1);
  expect(records.map(({ value }) => value)).toEqual(['three']);
  await connector.drift('outbox');
});

test('an outbox row that names a partition which its topic lacks is skipped', async () => {
  const database = await twoRowDatabase();
  await database.query(`CREATE TABLE outbox
    (id INT PRIMARY KEY, aggregatetype VARCHAR(99), aggregateid VARCHAR(9), payload TEXT, part INT)`);
  const created = await file.capture(database, {
    'table.include.list': `${database.name}.outbox`,
    transforms: 'route',
    'transforms.route.type': 'io.debezium.transforms.outbox.EventRouter',
    'transforms.route.table.fields.additional.placement': 'part:partition',
  });
  const connector = skipping(file, database, created);
  await storedOffset(file, connector, ({ snapshot }) => snapshot === undefined);
  await database.query(
    `INSERT INTO outbox VALUES (1, '${database.name}', 'k', 'one', 99), (2, '${database.name}', 'k', 'two', 0)`,
  );
  await connector.skip('UnknownPartitionError');
  const records = await followTopic(file.kafka, `outbox.event.${database.name}`).atLeast(1);
  expect(records.map(({ value }) => value)).toEqual(['two']);
});

test('rows with no known definition are skipped, and later ones are published', async () => {
  const database = await twoRowDatabase();
  const connector = await capturing(file, database);
  await file.daemon.rest.put(`${connector.path}/pause`);
  await file.daemon.rest.waitForTask(connector.name, 'PAUSED');
  await database.query(`SET sql_log_bin = 0; ALTER TABLE t ADD x INT; SET sql_log_bin = 1; ALTER TABLE t CHANGE x y INT;
    INSERT INTO t (id, val) VALUES (3, 'n'); ALTER TABLE t CHANGE y z INT; INSERT INTO t (id, val) VALUES (4, 'n')`);
  await file.daemon.rest.put(`${connector.path}/resume`);
  await connector.skip('UnknownDefinitionError');
  expect(await connector.changes('c 4:n')).toEqual(['c 4:n']);
  await connector.heals();
});

test('a bad statement that touches read, claimed and unread ranges of a snapshot is skipped', async () => {
  const database = await twoRowDatabase();
  await database.query([3, 4, 5, 6].map((id) => insert(id)).join(';'));
  const gate = await startChunkGate(database);
  const options = { ...gate.options, 'scan.incremental.snapshot.chunk.size': 2, 'snapshot.max.threads': 1 };
  const connector = skipping(file, database, await file.capture(database, options));
  await gate.holding();
  gate.passOne();
  await changesUpTo(connector, 'r 2:a');
  await gate.holding();
  await database.query(`UPDATE t SET val = 'h' WHERE id = 3; ${minimal("UPDATE t SET val = 'b'")}`);
  await connector.failure();
  gate.open();
  await connector.skip('RowImageError');
  expect(await connector.changes('r 6:b')).toEqual(['r 3:b', 'r 4:b', 'r 5:b', 'r 6:b']);
  await connector.streaming();
  await connector.heals();
});

test('an oversized row of a locking snapshot is skipped, and is repaired once the limit is raised', async () => {
  const database = await twoRowDatabase(await ownServer(MYSQL));
  await database.query(`${insert(3, LARGE)}; ${insert(4)}`);
  const { user, password } = database.server.admin;
  const options = { 'scan.incremental.snapshot.enabled': false, 'database.user': user, 'database.password': password };
  const connector = skipping(file, database, await file.capture(database, { ...SMALL_RECORDS, ...options }));
  await connector.skip('RecordTooLargeError');
  expect(await connector.changes('r 4:n')).toEqual(['r 4:n']);
  await storedOffset(file, connector, ({ snapshot }) => snapshot === undefined);
  await mend(file, connector, { 'producer.override.max.request.size': undefined });
  await connector.streaming();
  await connector.heals();
});

test('without exactly-once, a skip loses nothing else and stores its drift', async () => {
  const daemon = await startDaemon({ properties: { 'exactly.once.source.support': 'disabled' } });
  const database = await twoRowDatabase();
  const connector = await capturing(on(daemon), database);
  await database.query(`BEGIN; ${insert(3)}; ${BAD_UPDATE}; ${insert(4)}; COMMIT; ${insert(5)}`);
  await connector.skip('RowImageError');
  expect([...new Set(await connector.changes('c 5:n'))]).toEqual(['c 3:n', 'c 4:n', 'c 5:n']);
  await daemon.kill();
  await daemon.start();
  await waitFor(async () => (await connector.progress()).capture);
  await connector.heals();
});

test('tail, which has no connector, says where to start instead', async () => {
  const database = await twoRowDatabase();
  const start = await binlogEnd(database);
  await database.query(BAD_UPDATE);
  const { code, stderr } = await runCli(['tail', urlOf(database), '--from', `${start.file}:${start.pos}`]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/RowImageError.*give --from \S+:\d+\./s)]);
  expect(stderr).not.toContain('tailrace skip');
});
