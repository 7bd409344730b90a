import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { run, scratchDirectory } from '../../dev/child.ts';
import { startKafka } from '../../dev/kafka.ts';
import { ownServer } from '../mysql/own-server.ts';
import { cleanUp } from '../support/cleanup.ts';
import { createConnector } from '../support/connector.ts';
import { connectorConfig, createDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { MYSQL } from '../support/servers.ts';
import { readTopic } from '../support/topics.ts';

// Each daemon fails its test if one of these shows in its log or in an answer.
const SECRETS = { kafka: 'kafka-pw-71c2', store: 'store-pw-3b9a', database: 'tls-pw-d804', wrong: 'wrong-pw-e56f' };
const directory = scratchDirectory('security');
const path = (name) => join(directory, name);
const tool = (command, line) => run(command, line.split(' '), { cwd: directory });

let kafka;
let mysql;

async function makeCertificates() {
  const certify = (name, more = '') =>
    tool(
      'openssl',
      `req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=${name} -keyout ${name}.key -out ${name}.crt${more}`,
    );
  const signed = ' -CA authority.crt -CAkey authority.key';
  await Promise.all([certify('authority'), certify('stranger')]);
  await Promise.all([certify('server', `${signed} -addext subjectAltName=IP:127.0.0.1`), certify('client', signed)]);
  writeFileSync(path('server.pem'), ['key', 'crt'].map((kind) => readFileSync(path(`server.${kind}`))).join(''));
  await tool(
    'openssl',
    `pkcs12 -export -in client.crt -inkey client.key -out client.p12 -passout pass:${SECRETS.store}`,
  );
  await tool(
    'keytool',
    `-importcert -noprompt -file authority.crt -keystore trust.jks -storetype JKS -storepass ${SECRETS.store}`,
  );
}

beforeAll(async () => {
  await makeCertificates();
  const flags = [
    `--ssl-ca=${path('authority.crt')}`,
    `--ssl-cert=${path('server.crt')}`,
    `--ssl-key=${path('server.key')}`,
  ];
  [mysql, kafka] = await Promise.all([
    ownServer(MYSQL, { flags }),
    startKafka({
      listeners: { SECURE: 'SASL_SSL' },
      formatArguments: [`--add-scram=SCRAM-SHA-512=[name=app,password=${SECRETS.kafka}]`],
      properties: {
        'ssl.keystore.type': 'PEM',
        'ssl.keystore.location': path('server.pem'),
        'ssl.truststore.type': 'PEM',
        'ssl.truststore.location': path('authority.crt'),
        'listener.name.secure.ssl.client.auth': 'required',
        'sasl.enabled.mechanisms': 'SCRAM-SHA-512',
        'listener.name.secure.scram-sha-512.sasl.jaas.config': `${SCRAM};`,
      },
    }),
  ]);
  cleanUp(kafka.remove);
});

const SCRAM = 'org.apache.kafka.common.security.scram.ScramLoginModule required';
const login = (password) => `${SCRAM} username="app" password="${password}";`;

function secureWorker(overrides = {}) {
  const properties = {
    'bootstrap.servers': `127.0.0.1:${kafka.nodes[0].ports.SECURE}`,
    'security.protocol': 'SASL_SSL',
    'sasl.mechanism': 'SCRAM-SHA-512',
    'sasl.jaas.config': login(SECRETS.kafka),
    'ssl.truststore.location': path('trust.jks'),
    'ssl.truststore.password': SECRETS.store,
    'ssl.keystore.type': 'PKCS12',
    'ssl.keystore.location': path('client.p12'),
    'ssl.keystore.password': SECRETS.store,
    'log.level': 'trace',
    ...overrides,
  };
  return createDaemon({ kafka, properties, secrets: Object.values(SECRETS) });
}

test.each([
  ['a wrong password', () => ({ 'sasl.jaas.config': login(SECRETS.wrong) }), 1, /KafkaAuthenticationError/],
  ['a broker that it does not trust', () => ({ 'ssl.truststore.location': path('stranger.crt') }), 1, /KafkaTlsError/],
  ["a store's wrong password", () => ({ 'ssl.keystore.password': SECRETS.wrong }), 2, /ssl\.keystore\..*password/],
])('a worker with %s ends, and says so', async (_, overrides, status, reason) => {
  const daemon = await secureWorker(overrides());
  expect(await (await daemon.spawn()).exited).toBe(status);
  expect(daemon.log()).toMatch(reason);
});

describe('a worker on SASL_SSL, with a database user that needs a client certificate', () => {
  let daemon;
  beforeAll(async () => {
    daemon = await (await secureWorker()).start();
    await (await scratchDatabase(mysql)).query(`
      CREATE USER certified IDENTIFIED BY '${SECRETS.database}' REQUIRE X509;
      GRANT SELECT, SHOW DATABASES, REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO certified`);
  });

  const verified = (overrides) => ({
    'database.user': 'certified',
    'database.password': SECRETS.database,
    'database.ssl.mode': 'verify_identity',
    'database.ssl.truststore': path('trust.jks'),
    'database.ssl.truststore.password': SECRETS.store,
    'database.ssl.keystore': path('client.p12'),
    'database.ssl.keystore.password': SECRETS.store,
    ...overrides,
  });

  async function capture(overrides) {
    const database = await scratchDatabase(mysql);
    await database.query('CREATE TABLE items (id INT PRIMARY KEY) SELECT 1 AS id');
    return { database, connector: await createConnector(daemon, kafka, database, verified(overrides)) };
  }

  test.each([
    ['verify_identity', '127.0.0.1'],
    ['verify_ca', 'localhost'],
  ])('captures with %s at %s', async (mode, host) => {
    const { database, connector } = await capture({ 'database.ssl.mode': mode, 'database.hostname': host });
    await connector.streaming();
    await database.query('INSERT INTO items VALUES (2)');
    expect((await connector.follow('items').atLeast(2)).map(({ value }) => value.op)).toEqual(['r', 'c']);
    for (const route of ['', '/config', '/tasks', '/tasks-config']) {
      expect((await daemon.rest.get(connector.path + route)).text).toContain('"database.password":"********"');
    }
  });

  test.each([
    ['a certificate for another name', { 'database.hostname': 'localhost' }, /^MysqlTlsError: .*localhost/],
    ['another authority', { 'database.ssl.truststore': path('stranger.crt') }, /^MysqlTlsError: .*truststore/s],
    ['no client certificate', { 'database.ssl.keystore': undefined }, /^MysqlLoginError: /],
    ['a wrong password', { 'database.password': SECRETS.wrong }, /^MysqlLoginError: .*database\.password/s],
  ])('fails the task, and validation, on %s', async (_, overrides, reason) => {
    const { connector } = await capture(overrides);
    expect(await connector.failure()).toMatch(reason);
    const config = { ...connector.config, name: connector.name };
    const { body } = await daemon.rest.put('/connector-plugins/MySqlConnector/config/validate', config);
    expect(body.error_count).toBe(1);
  });

  test("a connector's own Kafka login is the one that its task uses", async () => {
    const { connector } = await capture({ 'producer.override.sasl.jaas.config': login(SECRETS.wrong) });
    expect(await connector.failure()).toMatch(/^KafkaAuthenticationError: /);
    const statuses = await readTopic(kafka, daemon.properties['status.storage.topic']);
    expect(statuses.map(({ valueBytes }) => valueBytes).join()).not.toMatch(
      new RegExp(Object.values(SECRETS).join('|')),
    );
    await daemon.rest.patch(`${connector.path}/config`, { 'producer.override.sasl.jaas.config': login(SECRETS.kafka) });
    await connector.follow('items').atLeast(1);
  });

  test("a store's wrong password is refused when the connector is created", async () => {
    const database = { server: mysql, name: 'none' };
    const config = connectorConfig(database, verified({ 'database.ssl.keystore.password': SECRETS.wrong }));
    const { status, body } = await daemon.rest.post('/connectors', { name: 'locked', config });
    expect([status, body.message]).toEqual([400, expect.stringMatching(/database\.ssl\.keystore.*password/)]);
  });
});
