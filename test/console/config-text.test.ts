import { expect, test } from 'vitest';
import { toRawConfig } from '../../src/config/input/raw-config.ts';
import { parseConfig, topicPrefixOf } from '../../src/console/text/config-text.ts';
import { connector, FLINK } from '../config/parsing.ts';

test.each([
  { ...FLINK, name: 'my shop' },
  { ...FLINK, 'topic.prefix': ' db1 ' },
  { ...FLINK, 'database.server.name': 'db1' },
  { ...FLINK, 'debezium.topic.prefix': 'db1' },
  { ...FLINK, 'debezium.database.server.name': 'db1' },
])("the prefix under which the console changes an offset is the task's, for %j", async (config) => {
  expect(topicPrefixOf(config)).toBe((await connector(config, { base: {} })).task.topicPrefix);
});

test('a pasted list is read as the worker reads it', () => {
  const config = { 'table.include.list': ['a.b', 'a.c'], port: 3306 };
  expect(parseConfig(JSON.stringify(config))).toEqual(toRawConfig(config));
  expect(() => parseConfig('{"tables": [{"name": "a.b"}]}')).toThrow('"tables" must be text');
});

test('a pasted connector that is to begin stopped is not started', () => {
  const body = (state) => JSON.stringify({ name: 'shop', config: {}, initial_state: state });
  expect(() => parseConfig(body('STOPPED'))).toThrow('initial_state');
  expect(parseConfig(body('RUNNING'))).toEqual({ name: 'shop' });
});
