import { describe, expect, test } from 'vitest';
import { connector, noticed, problems, worker, workerProblems } from './parsing.ts';

const jaas = (user) =>
  `org.apache.kafka.common.security.scram.ScramLoginModule required\n username="${user}" password="p\\";w";`;
const SASL = {
  'security.protocol': 'sasl_plaintext',
  'sasl.mechanism': 'SCRAM-SHA-512',
  'sasl.jaas.config': jaas('worker'),
};

test('a worker needs no file', async () => {
  expect(await worker()).toMatchObject({
    kafka: { brokers: ['localhost:9092'], tls: undefined, sasl: undefined },
    rest: { listeners: [{ host: '127.0.0.1', port: 8083, tls: undefined }], auth: undefined, allowedOrigins: [] },
    exactlyOnce: true,
    topics: { offset: { name: 'connect-offsets' }, state: { name: 'connect-offsets-state' } },
    notices: [],
  });
});

test('the state topic follows the offsets topic, and every topic is compacted', async () => {
  const config = await worker({
    'offset.storage.topic': 'o',
    'offset.storage.replication.factor': '2',
    'offset.storage.min.insync.replicas': '2',
    'config.storage.cleanup.policy': 'delete',
  });
  expect(config.topics).toMatchObject({
    offset: { configs: { 'min.insync.replicas': '2', 'cleanup.policy': 'compact' } },
    config: { partitions: 1, configs: { 'cleanup.policy': 'compact' } },
    state: { name: 'o-state', replicationFactor: 2 },
  });
  expect(noticed(config)).toEqual(['config.storage.cleanup.policy']);
});

describe('the environment', () => {
  test("overrides the file, in the words of Confluent's image", async () => {
    const config = await worker(
      { 'group.id': 'file' },
      {
        CONNECT_GROUP_ID: 'env',
        CONNECT_BOOTSTRAP_SERVERS: 'PLAINTEXT://a:1, [::1]:2',
        CONNECT_REST_ADVERTISED_HOST_NAME: 'connect',
        CONNECT_REST_PORT: '8084',
        CONNECT_LOG4J_ROOT_LOGLEVEL: 'WARN',
        CONNECT_PLUGIN_PATH: '/usr/share/java',
        CONNECT_PRODUCER_INTERCEPTOR_CLASSES:
          'io.confluent.monitoring.clients.interceptor.MonitoringProducerInterceptor',
        CONNECT_MY__OWN___NAME: 'x',
        CONNECT_PORT: 'tcp://connect:8083',
        CONNECT_SERVICE_HOST: 'connect',
        GROUP_ID: '1000',
      },
    );
    expect(config).toMatchObject({
      groupId: 'env',
      logLevel: 'warn',
      kafka: { brokers: ['a:1', '[::1]:2'] },
      rest: { listeners: [{ host: undefined, port: 8084 }], advertised: { host: 'connect' } },
    });
    expect(noticed(config)).toEqual(['my_own-name', 'plugin.path', 'producer.interceptor.classes']);
  });

  test("is read without a prefix only when it is that of Debezium's image", async () => {
    expect((await worker({}, { GROUP_ID: '1' })).groupId).toBe('connect-cluster');
    expect(await worker({}, { GROUP_ID: '1', CONFIG_STORAGE_TOPIC: 'c' })).toMatchObject({
      groupId: '1',
      topics: { config: { name: 'c' } },
    });
  });
});

test('REST takes listeners, logins, origins and headers', async () => {
  const { rest } = await worker({
    listeners: 'HTTP://:8083, http://[::1]:0',
    'admin.listeners': '',
    'rest.auth.basic.users': 'ann:a:b, bob:c',
    'rest.allowed.hosts': 'Connect.Example',
    'access.control.allow.origin': 'https://UI.example:443/',
    'response.http.headers.config': '"add Cache-Control: no-cache, no-store", setDate Expires: 1000',
  });
  expect(rest).toMatchObject({
    listeners: [
      { host: undefined, port: 8083 },
      { host: '::1', port: 0 },
    ],
    adminListeners: [],
    auth: {
      users: [
        { username: 'ann', password: 'a:b' },
        { username: 'bob', password: 'c' },
      ],
      tokens: [],
    },
    allowedHosts: ['connect.example'],
    allowedOrigins: ['https://ui.example'],
    responseHeaders: [
      { action: 'add', name: 'Cache-Control', value: 'no-cache, no-store' },
      { action: 'setDate', name: 'Expires', value: '1000' },
    ],
  });
});

test.each([
  [{ 'bootstrap.server': 'a:1' }, 'bootstrap.server', 'Did you mean "bootstrap.servers"?'],
  [{ 'bootstrap.servers': '"a:1"' }, 'bootstrap.servers', 'Remove the quotes'],
  [{ 'group.id': '' }, 'group.id', 'is empty'],
  [{ 'bootstrap.servers': 'kafka' }, 'bootstrap.servers', 'host:port'],
  [{ listeners: 'localhost:8083' }, 'listeners', 'http://host:port'],
  [{ listeners: 'https://:8443' }, 'ssl.keystore.location', 'required by an HTTPS listener'],
  [{ 'status.storage.topic': 'connect-offsets' }, 'status.storage.topic', 'same topic as offset.storage.topic'],
  [{ 'session.timeout.ms': '1000' }, 'heartbeat.interval.ms', 'below session.timeout.ms'],
  [{ ...SASL, 'sasl.mechanism': 'GSSAPI' }, 'sasl.mechanism', 'is not supported'],
  [
    { ...SASL, 'sasl.jaas.config': 'PlainLoginModule required username=a;' },
    'sasl.jaas.config',
    'lacks a username or a password',
  ],
  [{ 'rest.auth.bearer.tokens': '' }, 'rest.auth.bearer.tokens', 'is empty'],
  [{ 'rest.authentication': 'basic' }, 'rest.authentication', 'is unknown'],
  [
    { 'rest.extension.classes': 'org.apache.kafka.connect.rest.basic.auth.extension.BasicAuthSecurityRestExtension' },
    'rest.auth.basic.users',
    'is required',
  ],
  [{ 'response.http.headers.config': 'add A: b\r\nC: d' }, 'response.http.headers.config', 'header rules'],
  [{ 'producer.partitioner.class': 'com.acme.P' }, 'producer.partitioner.class', 'com.acme.P'],
  [{ 'value.converter': 'AvroConverter' }, 'value.converter.schema.registry.url', 'is required'],
  [
    { 'config.providers': 'vault', 'config.providers.vault.class': 'com.acme.Vault' },
    'config.providers.vault.class',
    'com.acme.Vault',
  ],
])('%j is refused at %s', async (properties, option, text) => {
  expect(await workerProblems(properties)).toEqual({ [option]: expect.stringContaining(text) });
});

describe("a task's client", () => {
  test("is the worker's, under producer.*, under the connector's overrides", async () => {
    const properties = {
      ...SASL,
      'producer.sasl.jaas.config': jaas('task'),
      'producer.compression.type': 'lz4',
      'producer.max.request.size': '2000',
    };
    expect((await worker(properties)).kafka.sasl).toEqual({
      mechanism: 'SCRAM-SHA-512',
      username: 'worker',
      password: 'p";w',
    });
    expect((await connector({}, { properties })).kafka.sasl.username).toBe('task');
    const overrides = {
      'producer.override.sasl.jaas.config': jaas('own'),
      'producer.override.max.request.size': '3000',
    };
    expect(await connector(overrides, { properties })).toMatchObject({
      kafka: { sasl: { mechanism: 'SCRAM-SHA-512', username: 'own' } },
      writer: { compression: 'lz4', maxRequestBytes: 3000 },
    });
  });

  test.each([
    ['Principal', ['producer.override.compression.type']],
    ['None', ['producer.override.sasl.jaas.config', 'producer.override.compression.type']],
  ])('under the %s policy may not set %j', async (policy, refused) => {
    const overrides = {
      'producer.override.sasl.jaas.config': jaas('own'),
      'producer.override.compression.type': 'gzip',
    };
    const properties = { ...SASL, 'connector.client.config.override.policy': policy };
    expect(Object.keys(await problems(overrides, { properties }))).toEqual(refused);
  });
});
