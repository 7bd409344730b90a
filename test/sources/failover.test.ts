import { expect, test } from 'vitest';
import { daemonForFile } from '../support/connector.ts';
import { MYSQL, MYSQL_NO_GTID } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { describeFailover } from './failover-cases.ts';
import { startPair } from './replicas.ts';
import { changesUpTo, mend, oneRowDatabase } from './steps.ts';

const file = daemonForFile();

describeFailover(file, MYSQL);

test('without GTIDs another server is refused, and the first one is resumed when it is back', async () => {
  const pair = await startPair(MYSQL_NO_GTID);
  const database = await oneRowDatabase(pair.primary);
  const proxy = await startProxy(pair.primary);
  const connector = await file.capture(database, { 'database.port': proxy.port });
  await changesUpTo(connector, 'r 1:a');
  await pair.catchUp();
  proxy.targetPort = pair.replica.port;
  proxy.cut();
  const [{ uuid }] = await pair.onReplica('SELECT @@server_uuid AS uuid');
  expect(await connector.failure()).toMatch(new RegExp(`mysql-bin.* means nothing on server ${uuid}`));

  await database.query("INSERT INTO t VALUES (2, 'b')");
  proxy.targetPort = pair.primary.port;
  await mend(file, connector, {});
  expect(await changesUpTo(connector, 'c 2:b')).toEqual(['r 1:a', 'c 2:b']);
});
