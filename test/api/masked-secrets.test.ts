import { rootCertificates } from 'node:tls';
import { expect, test } from 'vitest';
import { cleanUp } from '../support/cleanup.ts';
import { daemonForFile } from '../support/connector.ts';
import { connectorConfig } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';

const file = daemonForFile();

const MODE = 'database.ssl.mode';
const PASSWORD = 'database.password';
const LOGIN = 'producer.override.sasl.jaas.config';
const PROTOCOL = 'producer.override.security.protocol';
const SASL = {
  [PROTOCOL]: 'SASL_SSL',
  'producer.override.sasl.mechanism': 'PLAIN',
  [LOGIN]: 'org.apache.kafka.common.security.plain.PlainLoginModule required username="ann" password="hunter2";',
};

/** It is stopped, so that it connects to nothing. */
async function storedConnector(options) {
  const { rest } = file.daemon;
  const database = await scratchDatabase();
  const { name } = database;
  const config = connectorConfig(database, options);
  expect((await rest.post('/connectors', { name, config, initial_state: 'STOPPED' })).status).toBe(201);
  cleanUp(() => rest.delete(`/connectors/${name}`));
  return { rest, config, path: `/connectors/${name}/config` };
}

test.each([
  ['a weaker mode', PASSWORD, { [MODE]: 'verify_identity' }, { [MODE]: 'required' }],
  ["the driver's older switch", PASSWORD, {}, { 'database.useSSL': 'false' }],
  ['another trust store', PASSWORD, { [MODE]: 'verify_ca' }, { 'database.ssl.truststore': rootCertificates[0] }],
  ['a public key that anyone may give', PASSWORD, {}, { 'database.allowPublicKeyRetrieval': 'true' }],
  ['SASL without TLS', LOGIN, SASL, { [PROTOCOL]: 'SASL_PLAINTEXT' }],
])('%s needs the secret typed again', async (_what, secret, options, change) => {
  const { rest, config, path } = await storedConnector(options);
  const masked = (await rest.get(path)).body;
  for (const { body } of [await rest.put(path, { ...masked, ...change }), await rest.patch(path, change)]) {
    expect(body).toEqual({
      error_code: 400,
      message: expect.stringContaining(`"${secret}" is masked, and its secret`),
    });
  }
  expect((await rest.get(path)).body).toEqual(masked);
  expect((await rest.patch(path, { ...change, [secret]: config[secret] })).status).toBe(200);
});

test('a stronger mode keeps the stored password', async () => {
  const { rest, path } = await storedConnector({});
  const change = { [MODE]: 'verify_ca', 'database.ssl.truststore': rootCertificates[0] };
  expect((await rest.patch(path, change)).status).toBe(200);
});
