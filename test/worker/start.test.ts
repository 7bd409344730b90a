import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDirectory } from '../../dev/child.ts';
import { TAILRACE_MAIN } from '../../dev/worker.ts';
import { KafkaCluster } from '../../src/kafka/cluster.ts';
import { silentLog } from '../../src/log.ts';
import { cleanUp } from '../support/cleanup.ts';
import { createDaemon, startDaemon } from '../support/daemon.ts';
import { sharedKafka } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';

const tailrace = (...args) => spawnSync(process.execPath, [TAILRACE_MAIN, ...args], { encoding: 'utf8' });

async function kafkaClient() {
  const client = new KafkaCluster({ brokers: (await sharedKafka()).brokers, clientId: 'test' }, silentLog);
  cleanUp(() => client.close());
  return client;
}

async function expectRefusal(daemon, ...words) {
  const child = await daemon.spawn();
  expect(await child.exited).toBe(1);
  for (const word of words) expect(daemon.log()).toContain(word);
}

test('the command gives its version and help, and exits 2 when it is misused', () => {
  expect(tailrace('--version')).toMatchObject({ status: 0, stdout: expect.stringMatching(/^\d+\.\d+\.\d+\n$/) });
  expect(tailrace('--help')).toMatchObject({ status: 0, stdout: expect.stringContaining('start [worker.properties]') });
  expect(tailrace('strat')).toMatchObject({ status: 2, stderr: expect.stringContaining('Did you mean start?') });
});

test('a properties file that is missing or wrong ends it with status 2 and every reason', () => {
  const file = join(scratchDirectory('properties'), 'worker.properties');
  expect(tailrace('start', file)).toMatchObject({ status: 2, stderr: expect.stringContaining('no such file') });
  writeFileSync(file, 'session.timeout.ms=soon\nlisteners=ftp://127.0.0.1:0\n');
  const { status, stderr } = tailrace('start', file);
  expect(status).toBe(2);
  expect(stderr).toContain('session.timeout.ms');
  expect(stderr).toContain('listeners');
});

test('it creates four compacted topics, logs JSON, keeps its port to itself and leaves the group on SIGTERM', async () => {
  const [daemon, kafka] = await Promise.all([createDaemon(), kafkaClient()]);
  daemon.properties['state.storage.topic'] = `${daemon.group}-state`;
  await daemon.start();
  for (const role of ['config', 'offset', 'status', 'state']) {
    expect((await kafka.describeTopic(`${daemon.group}-${role}`)).configs['cleanup.policy']).toBe('compact');
  }
  await expectRefusal(await createDaemon({ port: daemon.port }), `127.0.0.1:${daemon.port}: the port is in use`);

  expect(await daemon.stop()).toBe(0);
  expect((await kafka.describeGroup(daemon.group)).members).toEqual([]);
  const lines = daemon.log().trim().split('\n');
  expect(lines.map((line) => JSON.parse(line)).at(-1)).toMatchObject({ level: 'info', msg: 'Stopped' });
});

test('it waits for an absent broker, saying so in readable lines and over REST', async () => {
  const proxy = await startProxy({ port: Number((await sharedKafka()).brokers[0].split(':')[1]) });
  proxy.refuse();
  const properties = { 'bootstrap.servers': `127.0.0.1:${proxy.port}`, 'log.format': 'pretty' };
  const [patient, impatient] = await Promise.all([createDaemon({ properties }), createDaemon({ properties })]);
  for (const daemon of [patient, impatient]) await daemon.spawn();
  const waiting = new RegExp(`WARN.*Waiting for Kafka.*127.0.0.1:${proxy.port}`);
  await waitFor(() => waiting.test(patient.log()) && waiting.test(impatient.log()));
  expect(await patient.rest.get('/health')).toMatchObject({ status: 503, body: { status: 'starting' } });
  expect((await patient.rest.get('/connectors')).body).toEqual({
    error_code: 503,
    message: expect.stringContaining('Waiting for Kafka'),
  });
  impatient.signal('SIGINT');
  expect(await impatient.process.exited).toBe(0);
  proxy.resume();
  await waitFor(() => patient.rest.isHealthy());
});

test.each([
  ['offset', { partitions: 1, configs: { 'cleanup.policy': 'compact,delete' } }, 'cleanup.policy=compact,delete'],
  ['config', { partitions: 2, configs: { 'cleanup.policy': 'compact' } }, 'has 2 partitions'],
])('it refuses a wrongly made %s topic', async (role, spec, reason) => {
  const [daemon, kafka] = await Promise.all([createDaemon(), kafkaClient()]);
  await kafka.createTopic(`${daemon.group}-${role}`, spec);
  await expectRefusal(daemon, 'StorageTopicError', reason);
});

test('it does not take a missing offsets topic for a first start', async () => {
  const daemon = await startDaemon();
  await daemon.rest.put('/admin/loggers/root?scope=cluster', { level: 'INFO' });
  await daemon.stop();
  daemon.properties['offset.storage.topic'] = `${daemon.group}-misspelt`;
  await expectRefusal(daemon, 'StorageTopicError', 'does not exist');
});

test("it refuses to start while its group has a member that speaks Java Connect's protocol", async () => {
  const [daemon, kafka] = await Promise.all([createDaemon(), kafkaClient()]);
  const member = kafka.joinGroup({
    groupId: daemon.group,
    protocolType: 'connect',
    protocolName: 'sessioned',
    metadata: () => Buffer.alloc(0),
    assign: () => new Map(),
    onAssigned() {},
    onLost() {},
  });
  await waitFor(() => member.current);
  await expectRefusal(daemon, 'GroupInUseError', '1 live Java Kafka Connect worker');
  await member.close();
  await daemon.start();
});

test('after SIGKILL it takes its own place in the group, without waiting for the old session', async () => {
  const tenMinutes = 600_000;
  const properties = { 'session.timeout.ms': tenMinutes, 'rebalance.timeout.ms': tenMinutes };
  const daemon = await startDaemon({ properties });
  await daemon.kill();
  await daemon.start();
  expect((await daemon.rest.get('/tailrace/workers')).body.workers).toHaveLength(1);
});
