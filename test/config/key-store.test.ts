import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, createServer } from 'node:tls';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { connector, problems, worker, workerProblems } from './parsing.ts';

const directory = mkdtempSync(join(tmpdir(), 'tailrace-stores-'));
const path = (name) => join(directory, name);
const text = (name) => readFileSync(path(name), 'utf8');
const run = (command, line) => promisify(execFile)(command, line.split(' '), { cwd: directory });
const keytool = (line) => run('keytool', `-J-XX:TieredStopAtLevel=1 -J-XX:+UseSerialGC -noprompt ${line}`);
const KEYS = { rsa: 'rsa:2048', ec: 'ec -pkeyopt ec_paramgen_curve:P-256' };

beforeAll(async () => {
  const certify = (name, key, issuer) =>
    run(
      'openssl',
      `req -x509 -newkey ${key} -nodes -subj /CN=${name} -addext subjectAltName=DNS:localhost -keyout ${name}.key -out ${name}.crt${issuer ? ` -CA ${issuer}.crt -CAkey ${issuer}.key` : ''}`,
    );
  await certify('root', KEYS.rsa);
  await certify('middle', KEYS.ec, 'root');
  for (const [name, key] of Object.entries(KEYS)) {
    await certify(name, key, 'middle');
    await run(
      'openssl',
      `pkcs12 -export -in ${name}.crt -inkey ${name}.key -certfile middle.crt -name own -out ${name}.p12 -passout pass:storepass`,
    );
    await run('openssl', `pkcs8 -topk8 -in ${name}.key -out ${name}.locked -passout pass:keypass`);
    writeFileSync(path(`${name}.pem`), text('middle.crt') + text(`${name}.locked`) + text(`${name}.crt`));
    const source = `-importkeystore -srckeystore ${name}.p12 -srcstorepass storepass -srcalias own -deststorepass storepass`;
    await keytool(`${source} -destkeystore ${name}.jks -deststoretype JKS -destkeypass keypass`);
    await keytool(`${source} -destkeystore ${name}-java.p12 -deststoretype PKCS12`);
  }
  await keytool('-importcert -file root.crt -keystore trust.jks -storetype JKS -storepass storepass');
  await keytool('-importcert -file root.crt -keystore trust.p12 -storetype PKCS12 -storepass storepass');
  await run('openssl', 'x509 -in root.crt -outform DER -out root.der');
  await run('openssl', 'pkcs12 -export -in rsa.crt -inkey rsa.key -certfile middle.crt -out bare.p12 -passout pass:');
  await run(
    'openssl',
    'pkcs12 -export -in rsa.crt -inkey rsa.key -certfile middle.crt -out old.p12 -passout pass:storepass -keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1',
  );
}, 120_000);
afterAll(() => rmSync(directory, { recursive: true }));

/** The name in the client's certificate, after a handshake in which each side verified the other. */
async function handshake(serverTls, clientTls) {
  const server = createServer({ ...serverTls, requestCert: true, rejectUnauthorized: true }, (socket) =>
    socket.end(socket.getPeerCertificate().subject.CN),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    const client = connect({ ...clientTls, host: '127.0.0.1', servername: 'localhost', port: server.address().port });
    return (await client.toArray()).join('');
  } finally {
    server.close();
  }
}

const pemServer = () => ({ key: text('ec.key'), cert: text('ec.crt') + text('middle.crt'), ca: text('root.crt') });

test.each([
  ['rsa.jks', 'trust.jks', 'storepass', 'keypass'],
  ['ec.jks', 'trust.jks', 'storepass', 'keypass'],
  ['rsa.p12', 'trust.p12', 'storepass', ''],
  ['ec.p12', 'trust.p12', 'storepass', ''],
  ['rsa-java.p12', 'root.der', 'storepass', 'storepass'],
  ['ec-java.p12', 'root.der', 'storepass', ''],
  ['old.p12', 'root.crt', 'storepass', ''],
  ['bare.p12', 'root.crt', '', ''],
  ['rsa.pem', 'root.crt', '', 'keypass'],
  ['ec.pem', 'root.crt', '', 'keypass'],
])('%s and %s serve an HTTPS listener and a Kafka client', async (keyStore, trustStore, storePassword, keyPassword) => {
  const { rest, kafka } = await worker({
    listeners: 'https://127.0.0.1:0',
    'security.protocol': 'SSL',
    'ssl.keystore.location': path(keyStore),
    'ssl.keystore.password': storePassword,
    'ssl.key.password': keyPassword,
    'ssl.truststore.location': path(trustStore),
    'ssl.truststore.password': 'storepass',
  });
  expect(await handshake(rest.listeners[0].tls, kafka.tls)).toBe(keyStore.startsWith('ec') ? 'ec' : 'rsa');
});

test('PEM text serves as a store, with spaces for its line breaks', async () => {
  const inline = (name) => text(name).replaceAll('\n', ' ');
  const { kafka } = await worker({
    'security.protocol': 'SSL',
    'ssl.keystore.key': inline('rsa.key'),
    'ssl.keystore.certificate.chain': inline('rsa.crt') + inline('middle.crt'),
    'ssl.truststore.certificates': inline('root.crt'),
    'ssl.endpoint.identification.algorithm': '',
  });
  expect(kafka.tls.verifyHostname).toBe(false);
  expect(await handshake(pemServer(), kafka.tls)).toBe('rsa');
});

test("a connector's stores serve its database connection; a JKS trust store needs no password", async () => {
  const { connection } = await connector({
    'database.ssl.mode': 'verify_identity',
    'jdbc.properties.trustCertificateKeyStoreUrl': `file:${path('trust.jks')}`,
    'database.ssl.keystore': path('rsa.p12'),
    'database.ssl.keystore.password': 'storepass',
  });
  expect(await handshake(pemServer(), connection.ssl)).toBe('rsa');
});

test.each([
  ['rsa.p12', 'wrong', 'Check its password'],
  ['rsa.jks', 'wrong', 'Check its password'],
  ['rsa.jks', 'storepass', 'cannot be decrypted'],
  ['rsa.pem', 'wrong', 'cannot be decrypted'],
  ['trust.jks', 'storepass', 'holds no private key'],
  ['missing', 'storepass', 'cannot be read'],
])('the key store %s with the password %s is refused', async (name, password, fault) => {
  const found = await problems({ 'database.ssl.keystore': path(name), 'database.ssl.keystore.password': password });
  expect(found).toEqual({ 'database.ssl.keystore': expect.stringContaining(fault) });
});

test.each(['trust.jks', 'trust.p12', 'root.crt'])('half of %s is refused', async (name) => {
  const bytes = readFileSync(path(name));
  writeFileSync(path('cut'), bytes.subarray(0, bytes.length / 2));
  expect(await workerProblems({ 'security.protocol': 'SSL', 'ssl.truststore.location': path('cut') })).toHaveProperty([
    'ssl.truststore.location',
  ]);
});
