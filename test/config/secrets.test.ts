import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { MASK, maskSecrets, restoreSecrets } from '../../src/config/secrets.ts';
import { connector, DEBEZIUM, problems, worker } from './parsing.ts';

const STORED = {
  ...DEBEZIUM,
  'database.password': 'hunter2',
  'schema.history.internal.producer.sasl.jaas.config': 'x password="hunter2";',
  'key.converter.schema.registry.url': 'https://ann:hunter2@registry',
  'value.converter.schema.registry.url': 'https://registry',
  'value.converter.basic.auth.user.info': 'ann:hunter2',
  'value.converter.basic.auth.credentials.source': 'USER_INFO',
  'database.ssl.keystore.password': '${file:/secrets:store}',
  'message.key.columns': 'a.b:c',
};

describe('masking', () => {
  test('hides every secret, and nothing else', () => {
    expect(maskSecrets(STORED)).toEqual({
      ...STORED,
      'database.password': MASK,
      'schema.history.internal.producer.sasl.jaas.config': MASK,
      'key.converter.schema.registry.url': `https://ann:${MASK}@registry`,
      'value.converter.basic.auth.user.info': MASK,
    });
  });

  test('is undone when a config is sent back with the same addresses', () => {
    const edits = { 'snapshot.mode': 'no_data', 'database.port': '3306' };
    expect(restoreSecrets({ ...maskSecrets(STORED), ...edits }, STORED)).toEqual({
      config: { ...STORED, ...edits },
      problems: [],
    });
  });

  test.each([
    [{ 'database.hostname': 'other' }, 'database.password'],
    [{ 'debezium.database.hostname': 'other' }, 'database.password'],
    [{ port: '3307' }, 'database.password'],
    [{ 'value.converter.schema.registry.url': 'https://other' }, 'value.converter.basic.auth.user.info'],
    [{ 'key.converter.schema.registry.url': `https://ann:${MASK}@other` }, 'key.converter.schema.registry.url'],
    [{ 'producer.override.bootstrap.servers': 'other:9092' }, 'schema.history.internal.producer.sasl.jaas.config'],
    [{ password: MASK }, 'password'],
  ])('is not undone after %j', (edits, option) => {
    const { config, problems } = restoreSecrets({ ...maskSecrets(STORED), ...edits }, STORED);
    expect(problems).toMatchObject([{ option, remedy: 'Type the secret again.' }]);
    expect(config[option]).not.toContain('hunter2');
  });

  test("is not undone when a URL's password hides another host", () => {
    const url = 'value.converter.schema.registry.url';
    const stored = { ...STORED, [url]: 'https://ann:hunter2@registry' };
    const { problems } = restoreSecrets({ ...maskSecrets(stored), [url]: 'https://ann:x@other#@registry' }, stored);
    expect(problems).toMatchObject([{ option: 'value.converter.basic.auth.user.info' }]);
  });

  test("hides a password among a JDBC URL's parameters, and leaves SQL alone", () => {
    const query = { 'heartbeat.action.query': "UPDATE t SET note = '?password=x'" };
    const stored = { ...query, 'connection.url': 'jdbc:mysql://db/shop?user=ann&password=hunter2&useSSL=true' };
    const masked = maskSecrets(stored);
    expect(masked).toEqual({
      ...query,
      'connection.url': `jdbc:mysql://db/shop?user=ann&password=${MASK}&useSSL=true`,
    });
    expect(restoreSecrets(masked, stored)).toEqual({ config: stored, problems: [] });
  });

  test('a mask is never taken for a new secret', () => {
    expect(restoreSecrets({ password: MASK }, undefined).problems).toHaveLength(1);
  });

  test('a transform may put asterisks in its records', () => {
    expect(restoreSecrets({ 'transforms.t.replacement': MASK }, undefined).problems).toEqual([]);
  });

  test('no problem quotes a secret', async () => {
    const found = await problems({
      password: 'hunter2',
      'database.password': 'hunter3',
      'database.hostname': 'mysql://ann:hunter2@db',
      'database.port': 'jdbc:mysql://db/shop?password=hunter2',
      'value.converter': 'AvroConverter',
      'value.converter.schema.registry.url': 'ftp://ann:hunter2@registry',
      'value.converter.basic.auth.user.info': 'hunter2',
      'producer.override.sasl.jaas.config': 'hunter2',
    });
    expect(Object.keys(found)).toHaveLength(6);
    expect(JSON.stringify(found)).not.toContain('hunter');
  });
});

describe('config providers', () => {
  const root = mkdtempSync(join(tmpdir(), 'tailrace-providers-'));
  afterAll(() => rmSync(root, { recursive: true }));
  const allowed = join(root, 'secrets');
  mkdirSync(allowed);
  writeFileSync(join(allowed, 'db.properties'), 'user=ann\r\nnested=${env:DB_PASSWORD}\n');
  writeFileSync(join(allowed, 'password'), 'from a file\n');
  writeFileSync(join(root, 'secrets-outside'), 'user=outside');
  symlinkSync(join(root, 'secrets-outside'), join(allowed, 'link'));

  const environment = { DB_PASSWORD: 'hunter2', DB_MODE: 'inital', OTHER: 'private' };
  const unscoped = {
    'config.providers': 'env,file,dir',
    'config.providers.dir.class': 'org.apache.kafka.common.config.provider.DirectoryConfigProvider',
  };
  const properties = {
    ...unscoped,
    'config.providers.env.param.allowlist.pattern': 'DB_.*',
    'config.providers.file.param.allowed.paths': allowed,
    'config.providers.dir.param.allowed.paths': allowed,
  };

  test.each([
    ['a-${env:DB_PASSWORD}-${file:SECRETS/db.properties:user}', 'a-hunter2-ann'],
    ['${dir:SECRETS:password}', 'from a file'],
    ['${file:SECRETS/db.properties:nested}', '${env:DB_PASSWORD}'],
    ['pa${ss}', 'pa${ss}'],
  ])('fill %s in as %s', async (written, password) => {
    const config = await connector(
      { 'database.password': written.replace('SECRETS', allowed) },
      { properties, environment },
    );
    expect(config.connection.password).toBe(password);
  });

  test.each([
    ['${env:DB_PASSWORD}', {}, 'has not enabled'],
    ['${env:DB_PASSWORD}', unscoped, 'allowlist.pattern'],
    ['${file:SECRETS/db.properties:user}', unscoped, 'allowed.paths'],
    ['${env:OTHER}', properties, 'may not read'],
    ['${env:DB_UNSET}', properties, 'is not set'],
    ['${file:SECRETS-outside:user}', properties, 'may not read'],
    ['${file:SECRETS/../secrets-outside:user}', properties, 'may not read'],
    ['${file:SECRETS/link:user}', properties, 'may not read'],
    ['${dir:SECRETS:../secrets-outside}', properties, 'may not read'],
    ['${file:SECRETS/missing:user}', properties, 'cannot be read'],
    ['${file:SECRETS/db.properties:constructor}', properties, 'does not have'],
  ])('refuse %s', async (written, properties, text) => {
    const found = await problems({ 'database.user': written.replace('SECRETS', allowed) }, { properties, environment });
    expect(found).toEqual({ 'database.user': expect.stringContaining(text) });
  });

  test('give values that no problem quotes or hints at', async () => {
    const found = await problems(
      { 'database.port': '${env:DB_PASSWORD}', 'snapshot.mode': '${env:DB_MODE}', transforms: '${env:DB_PASSWORD}' },
      { properties, environment },
    );
    expect(Object.keys(found)).toHaveLength(3);
    expect(JSON.stringify(found)).not.toMatch(/hunter2|inital|Did you mean/);
  });

  test("are not bound by their scopes in the worker's own file", async () => {
    expect(
      (await worker({ ...unscoped, 'rest.auth.bearer.tokens': '${env:OTHER}' }, environment)).rest.auth.tokens,
    ).toEqual(['private']);
  });
});
