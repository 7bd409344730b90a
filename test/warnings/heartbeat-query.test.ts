import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { daemonForFile } from '../support/connector.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { followTopic } from '../support/topics.ts';
import { beating, FAILING } from './beating.ts';

const file = daemonForFile();

test('capture goes on while the server is read-only, with a warning that ends when it is writable', async () => {
  const { database, warnings, expectCapture } = await beating(file, await ownServer(MYSQL));
  await database.query('SET GLOBAL read_only = ON');
  expect((await warnings.standing(FAILING)).remedy).toContain('read-only');
  await expectCapture();
  await database.query('SET GLOBAL read_only = OFF');
  await warnings.gone(FAILING);
});

test('a query that waits for a lock holds up neither capture nor heartbeats', async () => {
  const { database, warnings, expectCapture } = await beating(file, MARIADB);
  const heartbeats = followTopic(file.kafka, `__debezium-heartbeat.${database.name}`);
  const holder = await database.connect();
  await holder.query('BEGIN; SELECT * FROM beats FOR UPDATE');
  await expectCapture();
  expect((await warnings.standing(FAILING)).message).toContain('Lock wait timeout');
  await heartbeats.atLeast(heartbeats.records.length + 3);
  await holder.query('COMMIT');
  await warnings.gone(FAILING);
});
