import { expect, test } from 'vitest';
import { startDocumentedDaemon } from '../api/openapi.ts';
import { runCli } from '../cli/run-cli.ts';
import { ownServer } from '../mysql/own-server.ts';
import { stop } from '../state/mid-snapshot.ts';
import { createConnector } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { wordsOf } from '../support/replication-words.ts';
import { MYSQL, sharedKafka } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import { warningsOf } from '../support/warnings.ts';

async function purge(database) {
  await waitFor(async () => {
    await database.query('FLUSH BINARY LOGS');
    const [{ File }] = await database.query(wordsOf(database.server).showBinlogStatus);
    await database.query('PURGE BINARY LOGS TO ?', [File]);
    return (await database.query('SHOW BINARY LOGS')).length === 1;
  });
}

test('a purged gap is a drift of each table, on every worker and in every state, until that table is repaired', async () => {
  const [kafka, server, first] = await Promise.all([sharedKafka(), ownServer(MYSQL), startDocumentedDaemon()]);
  const database = await scratchDatabase(server);
  const { name } = database;
  await database.query(
    `CREATE TABLE a (id INT PRIMARY KEY); CREATE TABLE b LIKE a; CREATE TABLE c LIKE a; CREATE TABLE bare (id INT);
     INSERT INTO a VALUES (1), (2)`,
  );
  const connector = await createConnector(first, kafka, database, { 'snapshot.mode': 'when_needed' });
  await connector.follow('a').atLeast(2);
  await connector.streaming();
  const second = await startDocumentedDaemon({ group: first.group });
  const configure = (options) => first.rest.patch(`${connector.path}/config`, options);

  /** Waits until the workers list just these, and gives the list. */
  async function expectListed(expected: string[], daemons = [first, second]) {
    const lists = () => Promise.all(daemons.map((daemon) => warningsOf(daemon, name).list()));
    const short = (list) => list.map(({ code, table }) => `${code} ${table?.split('.')[1]}`).sort();
    const shorts = async () => (await lists()).map(short);
    await expect.poll(shorts, { timeout: 90_000 }).toEqual(daemons.map(() => expected));
    const all = await lists();
    for (const list of all) expect(list).toEqual(all[0]);
    return all[0];
  }
  const gaps = (...tables: string[]) => tables.map((table) => `binlog-gap ${table}`);
  const KEYLESS = 'table-without-key bare';
  await expectListed([KEYLESS]);

  await connector.whileStopped(async () => {
    await database.query('DELETE FROM a WHERE id = 1');
    await purge(database);
  });
  await connector.streaming();
  const running = await expectListed([...gaps('a', 'b', 'bare', 'c'), KEYLESS]);
  await stop(first, connector);
  expect(await expectListed(gaps('a', 'b', 'bare', 'c'))).toEqual(running.filter(({ code }) => code === 'binlog-gap'));

  await configure({ 'topic.prefix': `${name}_2` });
  await expectListed([]);
  await configure({ 'topic.prefix': name, 'database.password': 'wrong' });
  await first.rest.put(`${connector.path}/resume`);
  await connector.failure();
  await expectListed(gaps('a', 'b', 'bare', 'c'));

  await stop(first, connector);
  const { offsets } = (await first.rest.get(`${connector.path}/offsets`)).body;
  expect((await first.rest.patch(`${connector.path}/offsets`, { offsets })).status).toBe(200);
  await configure({ 'database.password': connector.config['database.password'], 'table.exclude.list': `${name}.c` });
  await first.rest.put(`${connector.path}/resume`);
  await connector.streaming();
  await expectListed([...gaps('a', 'b', 'bare'), KEYLESS]);

  await runCli(['verify', name, '--repair', '--table', `${name}.a`], { env: { TAILRACE_URL: second.url } });
  await expectListed([...gaps('b', 'bare'), KEYLESS]);

  const { worker_id: owner } = await first.rest.waitForTask(name);
  const [dead, survivor] = owner.endsWith(`:${first.port}`) ? [first, second] : [second, first];
  await dead.kill();
  await expectListed([...gaps('b', 'bare'), KEYLESS], [survivor]);
});
