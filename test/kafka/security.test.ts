import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { run, scratchDirectory } from '../../dev/child.ts';
import { startKafka } from '../../dev/kafka.ts';
import { describeError } from '../../src/errors.ts';
import { uniqueName } from '../support/names.ts';
import { waitFor } from '../support/wait-for.ts';
import { connect, readAll, textsOf, upTo, writerOn } from './clients.ts';

const PASSWORD = 'right-password';
/** A client leaves the last fifth of it unused, which must outlast a busy broker's delay. */
const LOGIN_LIFETIME_MS = 15_000;
const directory = scratchDirectory('kafka-tls');
const pem = {};
let kafka;

async function selfSigned(name) {
  const [key, cert] = [join(directory, `${name}.key`), join(directory, `${name}.crt`)];
  await run('openssl', [
    ...['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-days', '2'],
    ...['-subj', `/CN=${name}`, '-addext', `subjectAltName=${name === 'broker' ? 'IP:127.0.0.1' : `DNS:${name}`}`],
    ...['-keyout', key, '-out', cert],
  ]);
  pem[name] = { key: await readFile(key, 'utf8'), cert: await readFile(cert, 'utf8') };
  await writeFile(join(directory, `${name}.pem`), pem[name].key + pem[name].cert);
}

beforeAll(async () => {
  await Promise.all(['broker', 'client', 'stranger'].map(selfSigned));
  const scram = 'org.apache.kafka.common.security.scram.ScramLoginModule required;';
  kafka = await startKafka({
    listeners: { MUTUAL: 'SSL', MISNAMED: 'SSL', LOGIN: 'SASL_SSL' },
    formatArguments: [256, 512].map((bits) => `--add-scram=SCRAM-SHA-${bits}=[name=app,password=${PASSWORD}]`),
    properties: {
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': join(directory, 'broker.pem'),
      'listener.name.misnamed.ssl.keystore.location': join(directory, 'stranger.pem'),
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.location': join(directory, 'client.crt'),
      'listener.name.mutual.ssl.client.auth': 'required',
      'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
      'listener.name.login.plain.sasl.jaas.config': `org.apache.kafka.common.security.plain.PlainLoginModule required user_app="${PASSWORD}" user_guest="${PASSWORD}";`,
      'listener.name.login.scram-sha-256.sasl.jaas.config': scram,
      'listener.name.login.scram-sha-512.sasl.jaas.config': scram,
      'connections.max.reauth.ms': LOGIN_LIFETIME_MS,
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'super.users': 'User:ANONYMOUS;User:app;User:CN=client',
    },
  });
});
afterAll(async () => {
  await kafka?.remove();
  await rm(directory, { recursive: true, force: true });
});

const through = (listener, settings) => connect({ brokers: [`127.0.0.1:${kafka.nodes[0].ports[listener]}`] }, settings);
const logIn = (mechanism, username, password) =>
  through('LOGIN', { tls: { ca: pem.broker.cert }, sasl: { mechanism, username, password } });

async function expectRoundTrip(cluster) {
  const name = uniqueName();
  await (await writerOn(cluster, name)).commit('value');
  expect(textsOf(await readAll(cluster, name))).toEqual(['value']);
}

test('TLS works with a client certificate', () =>
  expectRoundTrip(through('MUTUAL', { tls: { ca: [pem.stranger.cert, pem.broker.cert], ...pem.client } })));

test.each([
  ['a broker that is not trusted', 'MUTUAL', () => ({ ca: pem.stranger.cert, ...pem.client })],
  ['an untrusted broker whose name is not checked', 'MISNAMED', () => ({ ca: pem.broker.cert, verifyHostname: false })],
  ["a certificate for another host's name", 'MISNAMED', () => ({ ca: pem.stranger.cert })],
  ['a client that the broker does not trust', 'MUTUAL', () => ({ ca: pem.broker.cert, ...pem.stranger })],
  ['a key that is no key', 'MUTUAL', () => ({ ca: pem.broker.cert, cert: pem.client.cert, key: 'nonsense' })],
])('%s waits for a person', async (_, listener, tls) => {
  await expect(through(listener, { tls: tls() }).describe()).rejects.toMatchObject({
    name: 'KafkaTlsError',
    recovery: 'fail',
  });
});

test('the check of the host name can be turned off', async () => {
  const cluster = through('MISNAMED', { tls: { ca: pem.stranger.cert, verifyHostname: false } });
  expect((await cluster.describe()).brokerCount).toBe(1);
});

test.each(['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'])('%s admits only the right password', async (mechanism) => {
  await expectRoundTrip(logIn(mechanism, 'app', PASSWORD));
  const error = await logIn(mechanism, 'app', 'wrong-secret')
    .describe()
    .catch((failure) => failure);
  expect(error).toMatchObject({ name: 'KafkaAuthenticationError', recovery: 'fail' });
  expect(describeError(error)).not.toContain('wrong-secret');
});

test('a writer outlives its login', async () => {
  const name = uniqueName();
  const cluster = logIn('PLAIN', 'app', PASSWORD);
  const { commit } = await writerOn(cluster, name);
  const until = Date.now() + 1.1 * LOGIN_LIFETIME_MS;
  let count = 0;
  await waitFor(() => commit(String(count++)).then(() => Date.now() > until));
  expect(textsOf(await readAll(cluster, name))).toEqual(upTo(count).map(String));
});

test('a missing right is named with the grant that mends it', async () => {
  const guest = logIn('PLAIN', 'guest', PASSWORD);
  const refusal = { name: 'KafkaAuthorizationError', recovery: 'fail', remedy: expect.stringContaining('Grant') };
  await expect(guest.openWriter({ transactionalId: 'txn' })).rejects.toMatchObject(refusal);
  await expect(guest.describeTopic('topic')).rejects.toMatchObject(refusal);
  await expect(guest.describeGroup('group')).rejects.toMatchObject(refusal);
});

test('the wrong security protocol points at that setting', async () => {
  const hurried = { requestTimeoutMs: 500, connectTimeoutMs: 2000 };
  const attempts = [
    through('MUTUAL', hurried),
    through('LOGIN', { ...hurried, tls: { ca: pem.broker.cert } }),
    through('PLAINTEXT', { ...hurried, sasl: { mechanism: 'PLAIN', username: 'app', password: PASSWORD } }),
  ];
  for (const outcome of await Promise.allSettled(attempts.map((cluster) => cluster.describe()))) {
    expect(outcome.reason.remedy).toContain('security.protocol');
  }
});
