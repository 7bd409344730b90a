import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratchDirectory } from '../../dev/child.ts';
import { BucketFile } from '../../src/connector/verify/bucket-file.ts';
import { fold } from '../../src/connector/verify/fold.ts';
import { cleanUp } from '../support/cleanup.ts';
import { seededRandom } from '../support/random.ts';

const { signal } = new AbortController();

function add(file, key, partition, offset, kept) {
  const digest = { key: Buffer.from(key), keyFrame: 0, valueFrame: 0, row: kept, shape: 0, hashes: [offset] };
  file.add(digest, { partition, offset, timestamp: 0 }, kept);
}

test('each key is given once with its last entries, in groups of bounded size, and no file is left', async () => {
  const directory = scratchDirectory('fold');
  const file = new BucketFile(directory);
  cleanUp(() => file.close());
  const random = seededRandom('fold');
  const expected = new Map();
  for (let offset = 0; offset < 30_000; offset++) {
    const key = `${random(3) === 0 ? 'hot' : random(4000)}`;
    const side = random(2) ? 'table' : 'topic';
    const length = offset % 1000 === 0 ? 40_000 : random(300);
    add(file, key, side === 'table' ? -1 : 0, offset, Buffer.alloc(length, offset));
    expected.set(key, { ...expected.get(key), [side]: [offset, length] });
  }

  const found = [];
  const summary = (entry) => entry && [entry.hash(0), entry.kept.filter((byte) => byte === entry.offset % 256).length];
  for await (const { pairs } of fold(file, { signal, mostBytes: 16_000 })) {
    const bytes = [...pairs.values()].reduce((sum, it) => sum + (it.table?.bytes.length ?? 0), 0);
    expect(pairs.size === 1 || bytes <= 16_000).toBe(true);
    for (const [key, { table, topic }] of pairs) found.push([key, { table: summary(table), topic: summary(topic) }]);
  }
  expect(found.length).toBe(expected.size);
  expect(Object.fromEntries(found)).toEqual(Object.fromEntries(expected));
  expect(readdirSync(directory)).toEqual([]);
});

test('a directory that cannot be written is named, with the option that moves it', () => {
  const file = new BucketFile(`${scratchDirectory('fold')}/absent`);
  expect(() => add(file, 'key', 0, 0, Buffer.alloc(100_000))).toThrow(
    expect.objectContaining({ name: 'SpillError', remedy: expect.stringContaining('spill.directory') }),
  );
});
