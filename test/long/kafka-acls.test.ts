import kafkajs from 'kafkajs';
import { beforeAll, expect, test } from 'vitest';
import { startKafka } from '../../dev/kafka.ts';
import { runKafkaTool } from '../../dev/kafka-jars.ts';
import { administer, configureTopic } from '../kafka/clients.ts';
import { deleteTopic } from '../kafka/operating.ts';
import { stop } from '../state/mid-snapshot.ts';
import { cleanUp } from '../support/cleanup.ts';
import { createConnector } from '../support/connector.ts';
import { createDaemon, topicOf } from '../support/daemon.ts';
import { uniqueName } from '../support/names.ts';
import { waitFor } from '../support/wait-for.ts';
import { warningsOf } from '../support/warnings.ts';
import { smallDatabase } from '../verify/verifying.ts';
import { storageOf } from '../worker/intruders.ts';

const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = kafkajs;
const PASSWORD = 'kafka-pw-5e1d';
const PLAIN = 'org.apache.kafka.common.security.plain.PlainLoginModule required';
const login = (user) => `${PLAIN} username="${user}" password="${PASSWORD}";`;

let kafka;
beforeAll(async () => {
  const users = ['worker', 'connector', 'newcomer', 'observer'].map((user) => `user_${user}="${PASSWORD}"`).join(' ');
  kafka = await startKafka({
    listeners: { LOGIN: 'SASL_PLAINTEXT' },
    properties: {
      'sasl.enabled.mechanisms': 'PLAIN',
      'listener.name.login.plain.sasl.jaas.config': `${PLAIN} ${users};`,
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'super.users': 'User:ANONYMOUS',
      'auto.create.topics.enable': false,
    },
  });
  cleanUp(kafka.remove);
});

/** Each rule is a kind of resource, its name and its operations. A name that ends in `*` is a prefix. */
function allow(user, rules) {
  const acl = rules.flatMap(([kind, name, ...operations]) =>
    operations.map((operation) => ({
      resourceType: AclResourceTypes[kind],
      resourceName: name.replace(/\*$/, ''),
      resourcePatternType: name.endsWith('*') ? ResourcePatternTypes.PREFIXED : ResourcePatternTypes.LITERAL,
      principal: `User:${user}`,
      host: '*',
      operation: AclOperationTypes[operation],
      permissionType: AclPermissionTypes.ALLOW,
    })),
  );
  return administer(kafka, async (admin) => {
    await admin.createAcls({ acl });
    await waitFor(async () => (await admin.describeAcls(acl.at(-1))).resources.length > 0);
  });
}

function workerOf(user, group) {
  const properties = {
    'bootstrap.servers': `127.0.0.1:${kafka.nodes[0].ports.LOGIN}`,
    'security.protocol': 'SASL_PLAINTEXT',
    'sasl.mechanism': 'PLAIN',
    'sasl.jaas.config': login(user),
  };
  return createDaemon({ kafka, group, properties, secrets: [PASSWORD] });
}

/** A worker with what Connect's manual lists, and the state topic. */
async function leastWorker() {
  const group = uniqueName('group');
  await allow('worker', [
    ['GROUP', group, 'READ'],
    ...['config', 'offset', 'status', 'offset-state'].map((role) => [
      'TOPIC',
      `${group}-${role}`,
      'READ',
      'WRITE',
      'CREATE',
    ]),
    ['TRANSACTIONAL_ID', `connect-cluster-${group}`, 'WRITE', 'DESCRIBE'],
  ]);
  return { group, daemon: await (await workerOf('worker', group)).start() };
}

/** Runs the command that the text gives, as an administrator, who has a listener of their own. */
async function runGrant(text) {
  const words = /kafka-acls\.sh --bootstrap-server \S+ ([^"\n]+)/.exec(text)?.[1];
  expect(words, text).toBeDefined();
  await runKafkaTool('org.apache.kafka.tools.AclCommand', [
    '--bootstrap-server',
    kafka.bootstrapServers,
    ...words.split(' '),
  ]);
  return words;
}

test('a worker that may not describe other groups starts, and says what it could not check', async () => {
  const { group, daemon } = await leastWorker();
  await daemon.restart();
  expect(daemon.log()).toMatch(/Could not check that no other cluster is alive.*may not describe every group/);

  const other = uniqueName('group');
  await allow('observer', [
    ['GROUP', other, 'READ'],
    ['TOPIC', `${group}*`, 'READ', 'WRITE'],
  ]);
  const intruder = await workerOf('observer', other);
  Object.assign(intruder.properties, storageOf(daemon), { 'session.timeout.ms': 2000 });
  await intruder.start();
  expect(intruder.log()).toContain('may not describe every group');
  await intruder.stop();
  await allow('observer', [['GROUP', group, 'DESCRIBE']]);
  expect(await (await intruder.spawn()).exited).toBe(1);
  expect(intruder.log()).toContain('StorageInUseError');
});

test.each([
  ["the worker's", undefined],
  ['its own', 'own-offsets'],
])("a connector's own principal runs with the least ACLs, and %s offsets topic", async (_, ownTopic) => {
  const [{ group, daemon }, database] = await Promise.all([leastWorker(), smallDatabase()]);
  await allow('connector', [
    ['TOPIC', `${database.name}*`, 'WRITE', 'CREATE'],
    ['TRANSACTIONAL_ID', `${group}-${database.name}-0`, 'WRITE', 'DESCRIBE'],
    ownTopic
      ? ['TOPIC', ownTopic, 'READ', 'WRITE', 'DESCRIBE', 'CREATE']
      : ['TOPIC', `${group}-offset`, 'READ', 'WRITE', 'DESCRIBE'],
    ['TOPIC', `${group}-offset-state`, 'WRITE'],
  ]);
  const overrides = { 'producer.override.sasl.jaas.config': login('connector'), 'offsets.storage.topic': ownTopic };
  const connector = await createConnector(daemon, kafka, database, overrides);
  const topic = connector.follow('t');
  await connector.streaming();
  await topic.atLeast(3);

  // The limit cannot be read with these ACLs, so the broker's refusals must tell of it.
  await configureTopic(kafka, topicOf(database, 't'), 'max.message.bytes', '16384');
  await stop(daemon, connector);
  expect((await daemon.rest.get(`${connector.path}/offsets`)).body.offsets).toHaveLength(1);
  await database.query(`INSERT INTO t (id) VALUES ${Array.from({ length: 3000 }, (_, n) => `(${n + 4})`)}`);
  await daemon.restart();
  await daemon.rest.put(`${connector.path}/resume`);
  expect((await topic.atLeast(3003)).map(({ key }) => key.id)).toEqual(Array.from({ length: 3003 }, (_, n) => n + 1));
  const warnings = warningsOf(daemon, connector.name);
  expect(await warnings.codes()).toEqual(ownTopic ? ['offsets-not-copied'] : []);

  await topic.stop();
  await deleteTopic(kafka, topicOf(database, 't'));
  await warnings.standing('topic-deleted');
  await stop(daemon, connector);
  expect((await daemon.rest.delete(`${connector.path}/offsets`)).status).toBe(200);
});

test('a user without any ACL gets a worker and a connector running by the commands that the errors give', async () => {
  const [daemon, database] = await Promise.all([workerOf('newcomer', uniqueName('group')), smallDatabase()]);
  const granted = [];
  for (;;) {
    const child = await daemon.spawn();
    await waitFor(async () => !child.running || (await daemon.rest.isHealthy()));
    if (child.running) break;
    granted.push(await runGrant(child.log()));
    expect(granted.length).toBeLessThan(20);
  }
  let connector;
  while (connector === undefined) {
    connector = await createConnector(daemon, kafka, database).catch(async ({ message }) => {
      granted.push(await runGrant(message.replaceAll('\\n', '\n')));
      expect(granted.length).toBeLessThan(20);
    });
  }
  const topic = connector.follow('t');
  const failure = async () => (await daemon.rest.status(connector.name))?.tasks.find(({ state }) => state === 'FAILED');
  for (;;) {
    const failed = await waitFor(async () => topic.records.length >= 3 || failure());
    if (failed === true) break;
    granted.push(await runGrant(failed.trace));
    expect(granted.length).toBeLessThan(30);
    await daemon.rest.post(`${connector.path}/tasks/0/restart`);
  }
  expect(granted.filter((words) => /DescribeConfigs|--cluster/.test(words))).toEqual([]);
});
