import { beforeAll, expect, test } from 'vitest';
import { startDocumentedDaemon } from '../api/openapi.ts';
import { runCli } from '../cli/run-cli.ts';
import { changesUpTo } from '../sources/steps.ts';
import { createConnector } from '../support/connector.ts';
import { MARIADB, MYSQL, sharedKafka } from '../support/servers.ts';
import { followTopic } from '../support/topics.ts';
import { warningsOf } from '../support/warnings.ts';
import { verify } from '../verify/verifying.ts';
import { describeStatements } from './statement-cases.ts';
import { capturing, insert, LARGE, minimal, SMALL_RECORDS, skipping, twoRowDatabase } from './steps.ts';

const file = { capture: (database, options) => createConnector(file.daemon, file.kafka, database, options) };
beforeAll(async () => {
  [file.kafka, file.daemon] = await Promise.all([sharedKafka(), startDocumentedDaemon()]);
});

for (const server of [MYSQL, MARIADB]) describeStatements(file, server);

test('the command skips only a failure, and only at the given position', async () => {
  const database = await twoRowDatabase();
  const connector = await capturing(file, database);
  const skip = (...args) => runCli(['skip', connector.name, '--url', file.daemon.url, ...args]);
  expect(await skip()).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('has not failed') });

  await database.query(`${minimal("UPDATE t SET val = 'b'")}; ${minimal("UPDATE t SET val = 'c'")}; ${insert(3)}`);
  const { position } = await connector.skippable();
  for (const body of [{ position: 4 }, { position: '' }, { tables: [] }])
    expect((await connector.post(body)).status).toBe(400);
  expect(await skip('--position', `${position}0`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(position),
  });
  const { code, stdout } = await skip('--position', position, '--json');
  expect([code, JSON.parse(stdout)]).toMatchObject([0, { position, cause: 'RowImageError' }]);

  const next = await connector.skippable();
  expect(await skip()).toMatchObject({ code: 0, stdout: expect.stringContaining(`skips ${next.position}`) });
  expect(await connector.changes('c 3:n')).toEqual(['c 3:n']);
});

test('a wrong password cannot be skipped', async () => {
  const database = await twoRowDatabase();
  const connector = await file.capture(database, { 'database.password': 'not-the-password' });
  await connector.failure();
  expect((await file.daemon.rest.get(`/tailrace${connector.path}/progress`)).body.skippable).toBeNull();
  const { status, body } = await skipping(file, database, connector).post();
  expect([status, body.message]).toEqual([409, expect.stringMatching(/cannot be skipped. MysqlLoginError/)]);
  expect((await file.daemon.rest.post('/tailrace/connectors/absent/skip', {})).status).toBe(404);
});

test('a split transaction goes on from its bad row, and its END counts only what was published', async () => {
  const database = await twoRowDatabase();
  const options = { 'transaction.atomic.max.bytes': 1, 'provide.transaction.metadata': true };
  const connector = await capturing(file, database, options);
  await database.query(`BEGIN; ${insert(3)}; ${insert(4)}; ${insert(5, LARGE)}; ${insert(6)}; ${insert(7)};
    ${minimal("UPDATE t SET val = 'b' WHERE id = 1")}; ${insert(8)}; COMMIT`);
  await connector.skip('RecordTooLargeError');
  await connector.skip('RowImageError');
  expect(await connector.changes('c 8:n')).toEqual([3, 4, 6, 7, 8].map((id) => `c ${id}:n`));
  const markers = await followTopic(file.kafka, `${database.name}.transaction`).atLeast(2);
  expect(markers.map(({ value }) => `${value.status} ${value.event_count}`)).toEqual(['BEGIN null', 'END 5']);
  const changes = (await connector.follow('t').atLeast(7)).slice(2);
  expect(changes.map(({ value }) => value.transaction.total_order)).toEqual([1, 2, 3, 4, 5]);
});

test('each oversized row of a snapshot takes a skip, and a repair reports those that still do not fit', async () => {
  const database = await twoRowDatabase();
  await database.query(`${insert(3, LARGE)}; ${insert(4, LARGE)}; ${insert(5)}`);
  const connector = skipping(file, database, await file.capture(database, SMALL_RECORDS));
  const [first, second] = [await connector.skip('RecordTooLargeError'), await connector.skip('RecordTooLargeError')];
  expect([first.message, second.message]).toEqual([
    expect.stringContaining('{"id":3}'),
    expect.stringContaining('{"id":4}'),
  ]);
  expect(first.position).not.toBe(second.position);
  expect(await connector.changes('r 5:n')).toEqual(['r 5:n']);

  await connector.streaming();
  await database.query("SET sql_log_bin = 0; UPDATE t SET body = '' WHERE id = 4; SET sql_log_bin = 1");
  expect((await verify(file.daemon, connector, { repair: true })).tables).toMatchObject([
    { verdict: 'differ', missing: 2, repaired: 1, reason: expect.stringMatching(/"id":3.*does not fit/) },
  ]);
  await database.query(insert(6));
  expect((await changesUpTo(connector, 'c 6:n')).slice(3)).toEqual(['r 4:n', 'c 6:n']);
  await connector.drift();
});

test('under reconcile.mode=repair, the topic comes right after a skip with no further action', async () => {
  const database = await twoRowDatabase();
  const connector = await capturing(file, database, { 'reconcile.mode': 'repair' });
  await database.query(minimal("UPDATE t SET val = 'b' WHERE id = 1"));
  await connector.skip('RowImageError');
  expect(await connector.changes('r 1:b')).toEqual(['r 1:b']);
  await warningsOf(file.daemon, connector.name).gone('event-skipped');
});
