import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { beforeAll, describe, expect, test } from 'vitest';
import { scratchDirectory } from '../../dev/child.ts';
import { freePort } from '../../dev/free-port.ts';
import { exposureWarning } from '../../src/api/authentication.ts';
import { guardHost } from '../../src/api/browser-guard.ts';
import { answerErrors } from '../../src/api/http-error.ts';
import { silentLog } from '../../src/log.ts';
import { cleanUp } from '../support/cleanup.ts';
import { connectorConfig, createDaemon, startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { waitFor } from '../support/wait-for.ts';
import { openapi } from './openapi.ts';
import { rawRequest } from './raw-request.ts';

const BROWSER = { 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64)' };

describe('without authentication', () => {
  const FRIEND = 'https://console.example';
  let daemon;
  let adminUrl;
  const send = (method, path, headers) => rawRequest(daemon.url + path, { method, headers });
  const statusOf = async (...request) => (await send(...request)).status;

  beforeAll(async () => {
    adminUrl = `http://127.0.0.1:${await freePort()}`;
    const properties = {
      'admin.listeners': adminUrl,
      'rest.allowed.hosts': 'connect.example',
      'access.control.allow.origin': FRIEND,
      'access.control.allow.methods': 'GET,POST',
      'response.http.headers.config': 'add X-Frame-Options: DENY, "set Cache-Control: no-cache, private"',
    };
    daemon = await startDaemon({ properties });
  });

  test("another origin's page cannot drive the API, by a form or otherwise", async () => {
    const restart = (headers) => statusOf('POST', '/connectors/none/restart', { ...BROWSER, ...headers });
    expect(await restart({ origin: 'http://other.example', 'content-type': 'text/plain' })).toBe(403);
    expect(await restart({ origin: 'null' })).toBe(403);
    expect(await restart({ origin: adminUrl, 'sec-fetch-site': 'same-site' })).toBe(403);
    expect(await restart({ 'sec-fetch-site': 'cross-site' })).toBe(403);
    expect(await restart({ origin: daemon.url })).toBe(404);
    expect(await restart({ origin: 'https://proxy.example', 'sec-fetch-site': 'same-origin' })).toBe(404);
    expect(await statusOf('GET', '/connectors', { ...BROWSER, 'sec-fetch-site': 'cross-site' })).toBe(200);
  });

  test('a worker on loopback answers only to its own names', async () => {
    const under = (name) => statusOf('GET', '/connectors', { host: `${name}:${daemon.port}` });
    expect(await under('rebound.example')).toBe(403);
    for (const name of ['localhost', '[::1]', 'Connect.Example']) expect(await under(name), name).toBe(200);
  });

  test('an allowed origin gets CORS headers, for the allowed methods only', async () => {
    const preflight = (method) =>
      send('OPTIONS', '/connectors', { origin: FRIEND, 'access-control-request-method': method });
    const allowed = { 'access-control-allow-origin': FRIEND };
    expect(await preflight('POST')).toMatchObject({ status: 204, headers: allowed });
    expect(await send('GET', '/connectors', { origin: FRIEND })).toMatchObject({ status: 200, headers: allowed });
    expect((await preflight('DELETE')).status).toBe(403);
    expect(await statusOf('DELETE', '/connectors/none', { origin: FRIEND })).toBe(403);
  });

  test('the configured headers are on every answer', async () => {
    for (const path of ['/', '/nowhere']) {
      const { headers } = await send('GET', path);
      expect(headers).toMatchObject({ 'x-frame-options': 'DENY', 'cache-control': 'no-cache, private' });
    }
  });

  test('an admin listener has the admin routes to itself', async () => {
    expect(await statusOf('GET', '/admin/loggers')).toBe(404);
    expect((await rawRequest(`${adminUrl}/admin/loggers`)).status).toBe(200);
    expect((await rawRequest(`${adminUrl}/connectors`)).status).toBe(404);
  });
});

describe('with the settings of a worker on every interface', () => {
  const listener = { host: undefined, port: 8083 };
  const rest = { listeners: [listener], advertised: {}, allowedHosts: [] };

  test('clients may use any name for it, and pages may not', async () => {
    const app = express().use(guardHost(rest), (_request, response) => response.end(), answerErrors(silentLog));
    const server = app.listen(0, '127.0.0.1');
    cleanUp(() => server.close());
    await once(server, 'listening');
    const statusOf = async (headers) =>
      (await rawRequest(`http://127.0.0.1:${server.address().port}`, { headers: { host: 'cdc:8083', ...headers } }))
        .status;
    expect(await statusOf({ 'user-agent': 'curl/8.5.0' })).toBe(200);
    expect(await statusOf({ 'user-agent': 'node', 'sec-fetch-mode': 'cors' })).toBe(200);
    expect(await statusOf(BROWSER)).toBe(403);
    expect(await statusOf({ origin: 'http://cdc:8083' })).toBe(403);
  });

  test('it is warned of, unless callers must identify themselves', () => {
    expect(exposureWarning('::', listener, rest)).toContain('without authentication');
    expect(exposureWarning('::', { ...listener, tls: { clientAuth: 'requested' } }, rest)).toBeDefined();
    expect(exposureWarning('::', { ...listener, tls: { clientAuth: 'required' } }, rest)).toBeUndefined();
    expect(exposureWarning('::', listener, { ...rest, auth: { users: [], tokens: ['t'] } })).toBeUndefined();
    expect(exposureWarning('127.0.0.1', listener, rest)).toBeUndefined();
  });
});

describe('with HTTPS, client certificates and authentication', () => {
  const PASSWORD = 'pass:wörd';
  const TOKEN = 'token-of-the-test';
  const basic = (login) => `Basic ${Buffer.from(login).toString('base64')}`;
  const urls = [];
  let tls;
  const send = (url, authorization, options = {}) =>
    rawRequest(url, { ...tls, headers: authorization ? { authorization } : {}, ...options });

  beforeAll(async () => {
    const [cert, key, store] = ['cert', 'key', 'store'].map((name) => join(scratchDirectory('tls'), `${name}.pem`));
    const request = 'req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=worker'.split(' ');
    const names = ['-addext', 'subjectAltName=IP:127.0.0.1'];
    execFileSync('openssl', [...request, ...names, '-out', cert, '-keyout', key], { stdio: 'pipe' });
    tls = { ca: readFileSync(cert), cert: readFileSync(cert), key: readFileSync(key) };
    writeFileSync(store, Buffer.concat([tls.key, tls.cert]));
    const properties = {
      'listeners.https.ssl.keystore.type': 'PEM',
      'listeners.https.ssl.keystore.location': store,
      'listeners.https.ssl.truststore.type': 'PEM',
      'listeners.https.ssl.truststore.location': cert,
      'listeners.https.ssl.client.auth': 'required',
      'rest.auth.basic.users': `ops:${PASSWORD}`,
      'rest.auth.bearer.tokens': TOKEN,
    };
    const options = { properties, secrets: [PASSWORD, TOKEN] };
    const first = await createDaemon(options);
    for (const daemon of [first, await createDaemon({ ...options, group: first.group })]) {
      daemon.properties.listeners = `https://127.0.0.1:${daemon.port}`;
      urls.push(daemon.properties.listeners);
      await daemon.spawn();
    }
    const isHealthy = async (url) => (await send(`${url}/health`, `Bearer ${TOKEN}`).catch(() => ({}))).status === 200;
    for (const url of urls) await waitFor(() => isHealthy(url));
  });

  test('every route but those of health asks for credentials', async () => {
    for (const [path, item] of Object.entries(openapi.paths).filter(([path]) => !path.startsWith('/health'))) {
      for (const method of Object.keys(item).filter((key) => key !== 'parameters')) {
        const { status, headers } = await send(urls[0] + path.replace(/{\w+}/g, '0'), undefined, { method });
        expect([status, headers['www-authenticate']], path).toEqual([401, expect.stringMatching(/^Basic .*Bearer /)]);
      }
    }
  });

  test('only the exact login or token, with a trusted certificate, is let in', async () => {
    const statusOf = async (authorization) => (await send(urls[0], authorization)).status;
    for (const right of [basic(`ops:${PASSWORD}`), `bearer ${TOKEN}`]) expect(await statusOf(right)).toBe(200);
    const wrong = [basic('ops:pass'), basic(`root:${PASSWORD}`), basic(TOKEN), `Bearer ${TOKEN}x`, 'Bearer', TOKEN];
    for (const authorization of wrong) expect(await statusOf(authorization), authorization).toBe(401);
    await expect(send(urls[0], `Bearer ${TOKEN}`, { cert: undefined, key: undefined })).rejects.toThrow();
  });

  test("a request is forwarded to the connector's owner with the caller's credentials", async () => {
    const config = connectorConfig(await scratchDatabase());
    const body = JSON.stringify({ name: 'a/b c', config, initial_state: 'PAUSED' });
    expect((await send(`${urls[0]}/connectors`, `Bearer ${TOKEN}`, { method: 'POST', body })).status).toBe(201);
    const progress = async (url) =>
      JSON.parse((await send(`${url}/tailrace/connectors/a%2Fb%20c/progress`, `Bearer ${TOKEN}`)).text);
    let answers;
    const isPaused = async () => {
      answers = await Promise.all(urls.map(progress));
      return answers.every(({ state }) => state === 'PAUSED');
    };
    await waitFor(isPaused, { what: () => `both to say PAUSED: ${JSON.stringify(answers)}` });
    expect(answers[0]).toEqual(answers[1]);
  });
});
