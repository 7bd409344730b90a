import { expect, test } from 'vitest';
import { departures } from '../api/openapi.ts';
import { rawRequest } from '../api/raw-request.ts';
import { createDaemon, startDaemon } from '../support/daemon.ts';
import { sharedKafka } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';

const TOKEN = 'token-7c20e4b1d95a6f38';

test('probes need no token, and only a caller with one is told why the worker is not ready', async () => {
  const proxy = await startProxy({ port: Number((await sharedKafka()).brokers[0].split(':')[1]) });
  proxy.refuse();
  const broker = `127.0.0.1:${proxy.port}`;
  const daemon = await createDaemon({ properties: { 'bootstrap.servers': broker, 'rest.auth.bearer.tokens': TOKEN } });
  await daemon.spawn();
  await waitFor(() => daemon.log().includes('Waiting for Kafka'));
  const ask = async (path, token = undefined) => {
    const answer = await daemon.rest.request('GET', path, undefined, token && { authorization: `Bearer ${token}` });
    expect(departures('GET', path, answer)).toEqual([]);
    return [answer.status, answer.body];
  };

  expect(await ask('/health/live')).toEqual([200, { status: 'alive' }]);
  for (const path of ['/health', '/health/ready']) {
    for (const token of [undefined, 'outdated']) {
      expect(await ask(path, token)).toEqual([503, { status: 'starting', message: 'Worker is still starting up.' }]);
    }
    expect(await ask(path, TOKEN)).toEqual([503, { status: 'starting', message: expect.stringContaining(broker) }]);
  }

  proxy.resume();
  await waitFor(async () => (await ask('/health/ready'))[0] === 200);
  expect(await ask('/health')).toEqual(await ask('/health', TOKEN));
  expect((await daemon.rest.request('HEAD', '/health')).status).toBe(200);
  expect((await daemon.rest.post('/health')).status).toBe(401);
  for (const path of ['/health/other', '/metrics']) expect((await daemon.rest.get(path)).status, path).toBe(401);
});

test("a probe that names the worker by its pod's address passes the Host check", async () => {
  const daemon = await startDaemon();
  for (const path of ['/health', '/health/live', '/health/ready']) {
    // These are only the header's text. Each request goes to the daemon on loopback.
    for (const host of ['192.0.2.7:8083', '[2001:db8::7]:8083']) {
      const { status } = await rawRequest(daemon.url + path, { headers: { host, 'user-agent': 'kube-probe/1.31' } });
      expect(status, `${host}${path}`).toBe(200);
    }
  }
});
