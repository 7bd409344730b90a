import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { stop } from '../state/mid-snapshot.ts';
import { daemonForFile } from '../support/connector.ts';
import { MYSQL, MYSQL_NO_GTID } from '../support/servers.ts';
import { followTopic } from '../support/topics.ts';
import { warningsOf } from '../support/warnings.ts';
import { describeBinlogHistory, specificOffset } from './start-cases.ts';
import { binlogEnd, changesUpTo, logged, mend, oneRowDatabase, purgeEverything } from './steps.ts';

const file = daemonForFile();

describeBinlogHistory(file, MYSQL);

test.each([
  { 'scan.startup.mode': 'latest-offset' },
  { 'debezium.snapshot.mode': 'schema_only' },
  { 'snapshot.mode': 'configuration_based', 'snapshot.mode.configuration.based.start.stream': true },
])('%o publishes only later changes, those made while it is down too', async (options) => {
  const database = await oneRowDatabase();
  const connector = await file.capture(database, options);
  await connector.streaming();
  await connector.whileStopped(() => database.query("UPDATE t SET val = 'b'"));
  expect(await changesUpTo(connector, 'u 1:a>b')).toEqual(['u 1:a>b']);
});

test('snapshot.mode=always reads the rows at each start, and misses no delete between', async () => {
  const database = await oneRowDatabase();
  const connector = await file.capture(database, { 'snapshot.mode': 'always' });
  await changesUpTo(connector, 'r 1:a');
  await connector.whileStopped(() => database.query("DELETE FROM t; INSERT INTO t VALUES (2, 'b')"));
  expect(await changesUpTo(connector, 'r 2:b')).toEqual(['r 1:a', 'd 1:a', 'c 2:b', 'r 2:b']);
});

test.each([MYSQL, MYSQL_NO_GTID])('%s: specific-offset takes a logged checkpoint', async (server) => {
  const database = await oneRowDatabase(server);
  const first = await file.capture(database, { 'snapshot.mode': 'no_data' });
  const [, list] = /Binlog offset on checkpoint \d+: \{(.*?)\}/.exec(await logged(file, first, /Binlog offset/));
  await database.query("INSERT INTO t VALUES (2, 'b')");
  const values = Object.fromEntries(list.split(', ').map((pair) => pair.split('=')));
  expect('gtid-set' in values).toBe(server === MYSQL);

  const copy = { ...database, name: `${database.name}_copy` };
  const second = await file.capture(copy, { 'database.include.list': database.name, ...specificOffset(values) });
  const records = await followTopic(file.kafka, `${second.name}.${database.name}.t`).atLeast(1);
  expect(records.map(({ value }) => value.after)).toEqual([{ id: 2, val: 'b' }]);
});

test('with full row metadata, rows from before an ALTER have the columns of their time', async () => {
  const database = await oneRowDatabase(await ownServer(MYSQL, { flags: ['--binlog-row-metadata=FULL'] }));
  await purgeEverything(database);
  await database.query(`INSERT INTO t VALUES (2, 'b'); ALTER TABLE t CHANGE val old VARCHAR(9), ADD val CHAR(1);
    INSERT INTO t VALUES (3, 'x', 'c')`);
  const connector = await file.capture(database, { 'scan.startup.mode': 'earliest-offset' });
  expect(await changesUpTo(connector, 'c 3:c')).toEqual(['c 2:b', 'c 3:c']);
});

test('snapshot.mode=recovery takes the live definition after an ALTER that the binlog lacks', async () => {
  const database = await oneRowDatabase();
  const connector = await file.capture(database);
  await changesUpTo(connector, 'r 1:a');
  await database.query(`SET sql_log_bin = 0; ALTER TABLE t ADD n INT FIRST; SET sql_log_bin = 1;
    INSERT INTO t VALUES (7, 2, 'b')`);
  expect(await connector.failure()).toContain('snapshot.mode=recovery');
  await mend(file, connector, { 'snapshot.mode': 'schema_only_recovery' });
  expect(await changesUpTo(connector, 'c 2:b')).toEqual(['r 1:a', 'c 2:b']);
});

test('gtid.ignore.on.recovery resumes by the position, whatever GTIDs the offset has', async () => {
  const database = await oneRowDatabase();
  const { rest } = file.daemon;
  const connector = await file.capture(database, { 'snapshot.mode': 'no_data', 'gtid.ignore.on.recovery': true });
  await connector.streaming();
  await stop(file.daemon, connector);
  const position = await binlogEnd(database);
  await database.query("INSERT INTO t VALUES (2, 'b')");
  const offset = { ...position, gtids: (await binlogEnd(database)).gtids };
  const offsets = [{ partition: { server: database.name }, offset }];
  expect((await rest.patch(`${connector.path}/offsets`, { offsets })).status).toBe(200);
  await rest.put(`${connector.path}/resume`);
  expect(await changesUpTo(connector, 'c 2:b')).toEqual(['c 2:b']);
});

test('an event that cannot be decoded fails the task, unless the user has it skipped', async () => {
  const database = await oneRowDatabase();
  const connector = await file.capture(database);
  await changesUpTo(connector, 'r 1:a');
  await database.query(`SET binlog_row_image = MINIMAL; UPDATE t SET val = 'b'; SET binlog_row_image = FULL;
    INSERT INTO t VALUES (2, 'c')`);
  expect(await connector.failure()).toContain('binlog_row_image');
  await mend(file, connector, { 'event.processing.failure.handling.mode': 'warn' });
  expect(await changesUpTo(connector, 'c 2:c')).toEqual(['r 1:a', 'c 2:c']);
  await warningsOf(file.daemon, connector.name).standing('event-skipped', `${database.name}.t`);
});
