import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDirectory } from '../../dev/child.ts';
import { uniqueName } from '../support/names.ts';
import { sharedKafka } from '../support/servers.ts';
import { followTopic, listTopics, readTopic } from '../support/topics.ts';

test('the topic reader creates no topic, and returns every byte, header and tombstone as it was written', async () => {
  const kafka = await sharedKafka();
  const topic = uniqueName();
  const everyByte = Buffer.from([...Array(256).keys()]);
  const file = join(scratchDirectory('value'), 'value');
  writeFileSync(file, everyByte);
  const produce = (args, input = '') =>
    execFileSync('kcat', ['-P', '-b', kafka.bootstrapServers, '-t', topic, ...args], { input });

  const follower = followTopic(kafka, topic);
  expect(await readTopic(kafka, topic)).toEqual([]);
  expect(await listTopics(kafka, topic)).toEqual({});
  produce(['-H', 'a={"é":1,"b":2}', '-H', 'empty', file]);
  produce(['-Z', '-K', '|'], '{"id":"é"}|\n');

  const records = await follower.atLeast(2);
  expect(records).toMatchObject([
    { offset: 0, key: null, valueBytes: everyByte, headers: { a: '{"é":1,"b":2}', empty: null } },
    { offset: 1, key: { id: 'é' }, value: null },
  ]);
  expect(await readTopic(kafka, topic)).toEqual(records);
});
