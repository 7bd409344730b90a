import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { scratchDirectory } from '../../dev/child.ts';
import { insert, marks, readTo, source } from '../binlog/streams.ts';
import { connectAsAdmin } from '../support/database.ts';
import { MYSQL, sharedMysql } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { ownServer } from './own-server.ts';
import { failureOf, poolFor } from './pools.ts';

const directory = scratchDirectory('tls');

function certificate(name, ...more) {
  const [certFile, keyFile] = ['cert', 'key'].map((kind) => join(directory, `${name}-${kind}.pem`));
  const request = `req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=${name}`.split(' ');
  execFileSync('openssl', [...request, ...more, '-out', certFile, '-keyout', keyFile], { stdio: 'pipe' });
  return { certFile, keyFile, cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') };
}

const authority = certificate('authority');
const signed = ['-CA', authority.certFile, '-CAkey', authority.keyFile];
const identity = certificate('server', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1');
const client = certificate('client', ...signed);
const ca = authority.cert;
let server;
let admin;

beforeAll(async () => {
  const flags = [`--ssl-ca=${authority.certFile}`, `--ssl-cert=${identity.certFile}`, `--ssl-key=${identity.keyFile}`];
  server = await ownServer(MYSQL, { flags });
  admin = await connectAsAdmin(server);
});

async function encrypted(on, overrides) {
  const [{ Value }] = await poolFor(on, overrides).use((connection) =>
    connection.query("SHOW STATUS LIKE 'Ssl_cipher'"),
  );
  return Value !== '';
}

test.each(['preferred', 'required', 'verify_ca', 'verify_identity'])('mode %s encrypts', async (mode) => {
  expect(await encrypted(server, { ssl: { mode, ca: mode.startsWith('verify') ? ca : undefined } })).toBe(true);
});

test('only the mode preferred falls back on a server without TLS', async () => {
  const plain = await sharedMysql('mariadb-10.11');
  expect(await encrypted(plain, { ssl: { mode: 'preferred' } })).toBe(false);
  const error = await failureOf(encrypted(plain, { ssl: { mode: 'required' } }));
  expect(error).toMatchObject({ name: 'MysqlTlsError', recovery: 'fail' });
});

test('a certificate from another authority, or for another name, is refused', async () => {
  const refused = { name: 'MysqlTlsError', recovery: 'fail' };
  const other = certificate('other').cert;
  expect(await failureOf(encrypted(server, { ssl: { mode: 'verify_ca', ca: other } }))).toMatchObject(refused);
  const byName = (mode) => encrypted(server, { host: 'localhost', ssl: { mode, ca } });
  expect(await byName('verify_ca')).toBe(true);
  expect(await failureOf(byName('verify_identity'))).toMatchObject(refused);
});

test.each(['preferred', 'required'])(
  'a login that the server gives up on may be tried again, in mode %s',
  async (mode) => {
    await admin.query('SET GLOBAL connect_timeout = 2');
    const proxy = await startProxy(server);
    // The server never hears that TLS is to begin, so its error comes in plain text.
    proxy.inspect = (_bytes, from) => from === 'server';
    const error = await failureOf(encrypted(server, { port: proxy.port, connectRetries: 0, ssl: { mode } }));
    await admin.query('SET GLOBAL connect_timeout = DEFAULT');
    expect(error).toMatchObject({ name: 'MysqlConnectionError', recovery: 'retry' });
    expect(error.message).toMatch(/connect_timeout/);
  },
);

test('an account that needs a client certificate gets in with one', async () => {
  await admin.query("CREATE USER certified IDENTIFIED BY 'pw' REQUIRE X509");
  const login = (material) =>
    encrypted(server, { user: 'certified', password: 'pw', ssl: { mode: 'required', ...material } });
  expect(await login({ cert: client.cert, key: client.key })).toBe(true);
  expect(await failureOf(login({}))).toMatchObject({ name: 'MysqlLoginError' });
  expect(await failureOf(login({ cert: client.cert, key: identity.key }))).toMatchObject({ name: 'MysqlTlsError' });
});

test('a first SHA-2 login, of the binlog connection too, needs TLS or leave to fetch the key', async () => {
  const { query, open, position } = await source(server);
  await query(insert('a'));
  const end = await position();
  const forgetLogins = () => admin.query('FLUSH LOCAL PRIVILEGES');
  await forgetLogins();
  const error = await failureOf(encrypted(server, { ssl: { mode: 'disabled' } }));
  expect(error).toMatchObject({ name: 'MysqlLoginError', remedy: expect.stringContaining('allowPublicKeyRetrieval') });
  for (const overrides of [{}, { ssl: { mode: 'disabled' }, allowPublicKeyRetrieval: true }]) {
    const pool = poolFor(server, overrides);
    await pool.use(forgetLogins);
    expect(marks(await readTo(await open({}, pool), end))).toEqual([['a']]);
  }
});
