import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { OPTION_PAGES } from '../../dev/options-page.ts';
import { KAFKA_CLIENT } from '../../src/config/client/kafka-client.ts';
import { SSL } from '../../src/config/client/ssl.ts';
import { decodeConfigFile } from '../../src/config/input/raw-config.ts';
import { namesOf } from '../../src/config/options/option.ts';
import { CONNECTOR_GROUPS, PLUGINS } from '../../src/config/plugins.ts';
import { isSecretName } from '../../src/config/secret-names.ts';
import { REST } from '../../src/config/worker/rest.ts';
import { connector, DEBEZIUM, parseConnector, table, worker } from './parsing.ts';

const optionsOf = (groups) => groups.flatMap(({ options }) => Object.values(options));

function configsIn(folder) {
  const url = new URL(folder, import.meta.url);
  return readdirSync(url).map((name) => [name, decodeConfigFile(readFileSync(new URL(name, url)))]);
}

test.each(Object.keys(OPTION_PAGES))('%s is what `npm run docs:options` makes', (path) => {
  expect(readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8')).toBe(OPTION_PAGES[path]);
});

test.each(configsIn('../../connectors/'))(
  'connectors/%s is valid, and all its options have an effect',
  async (_, raw) => {
    expect((await connector(raw, { base: {} })).notices).toEqual([]);
  },
);

test.each(configsIn('familiar/'))('%s is accepted as it is, and all its options are known', async (name, raw) => {
  const environment = { KAFKA_PASSWORD: 'secret' };
  const { notices } = name.includes('worker') ? await worker(raw, environment) : await connector(raw, { base: {} });
  expect(notices.filter(({ message }) => message.includes('unknown'))).toEqual([]);
});

test('no name is declared twice', () => {
  const names = optionsOf(CONNECTOR_GROUPS).flatMap(namesOf);
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});

test('the options that are masked by name are those declared as secrets', () => {
  const options = optionsOf([...PLUGINS.flatMap(({ groups }) => groups), KAFKA_CLIENT, SSL, REST]);
  const mismatched = options.flatMap((option) =>
    namesOf(option).filter((name) => isSecretName(name) !== (option.type.connectType === 'PASSWORD')),
  );
  expect(mismatched).toEqual([]);
});

describe('no option is silently ignored', () => {
  const BASE = { ...DEBEZIUM, 'database.server.id': '1' };
  const SAMPLES = ['true', 'false', '77', 'shop', 'shop.t', 'shop.t:c', 'demo.tx', 'UTC', '0-1-2', 'kafka:9093'];
  const TABLES = ['shop.t', 'other.shop', 'mysql.user'].map(table);
  const ARGUMENTS = {
    capturesDatabase: ['shop', 'other'],
    gtidSource: ['shop'],
    topicSpec: ['shop'],
    unmatchedPatterns: [TABLES],
  };
  const NEEDS = {
    name: { 'connector.class': 'mysql-cdc', 'topic.prefix': '', tables: 'a.b' },
  };

  async function outcome(options) {
    const parsed = await parseConnector(options, {
      base: BASE,
      properties: { 'exactly.once.source.support': 'disabled' },
    });
    const probe = (key, value) =>
      typeof value === 'function' ? (ARGUMENTS[key] ?? TABLES).map((each) => value(each)) : value;
    return { parsed, settings: JSON.stringify(parsed.config, probe) };
  }

  test.each(optionsOf(CONNECTOR_GROUPS).filter(({ name }) => !name.includes('<')))('$name', async (option) => {
    const before = await outcome({ ...NEEDS[option.name] });
    const hasEffect = async (value) => {
      const { parsed, settings } = await outcome({ ...NEEDS[option.name], [option.name]: value });
      if (parsed.ok) return settings !== before.settings || parsed.notices.length > 0;
      // Asking for another option, or opening a file, is an effect; a sample of the wrong type is not.
      return parsed.problems.some(({ message }) => !message.startsWith(`Option "${option.name}" is `));
    };
    expect(await Promise.all((option.type.choices ?? SAMPLES).map(hasEffect))).toContain(true);
  });
});
