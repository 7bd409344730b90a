import { afterAll, beforeAll, test } from 'vitest';
import { startKafka } from '../../dev/kafka.ts';
import { ownServer } from '../mysql/own-server.ts';
import { createConnector } from '../support/connector.ts';
import { startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { MYSQL } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { startWorkload } from '../support/workload.ts';

const SLOWLY = {
  'scan.incremental.snapshot.chunk.size': 50,
  'snapshot.max.rows.per.second': 500,
  'execution.checkpointing.interval': '100ms',
};

let kafka;
let daemon;

beforeAll(async () => {
  kafka = await startKafka();
  daemon = await startDaemon({ kafka });
});
afterAll(() => kafka?.remove());

test('cut connections and a restart of MySQL are retried, in the snapshot and in the stream', async () => {
  const server = await ownServer(MYSQL);
  const database = await scratchDatabase(server);
  const table = await createKeyedTable(database, 'text', { rows: 1500 });
  const proxy = await startProxy(server);
  const workload = startWorkload([table]);
  const connector = await createConnector(daemon, kafka, database, { ...SLOWLY, 'database.port': proxy.port });
  await connector.until(({ chunksRead }) => chunksRead > 2);
  proxy.cut();
  await waitFor(async () => (await connector.progress()).retries > 0, { what: 'a retry' });
  await connector.streaming();
  await server.stop();
  await server.start();
  await database.reconnect();
  await workload.advance(100);
  await workload.stop();
  await connector.expectHistory(table);
});

test('while Kafka is stalled in mid-snapshot an ALTER gets through, and a restart of Kafka loses nothing', async () => {
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'integer', { rows: 3000 });
  const workload = startWorkload([table]);
  const connector = await createConnector(daemon, kafka, database, {
    ...SLOWLY,
    'producer.override.buffer.memory': 65536,
  });
  await connector.until(({ chunksRead }) => chunksRead > 2);
  const [broker] = kafka.nodes;
  await broker.signal('SIGSTOP');
  await workload.advance(200);
  await database.query(`SET lock_wait_timeout = 10; ALTER TABLE ${table.name} MODIFY val BIGINT NOT NULL`);
  await broker.kill();
  await broker.start();
  await workload.advance(100);
  await workload.stop();
  await connector.expectHistory(table);
});
