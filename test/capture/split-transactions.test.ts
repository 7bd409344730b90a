import { expect, test } from 'vitest';
import { FIRST_CHECKPOINT, insert, positionOf, runScript, transaction } from './scripted-capture.ts';

const ROWS = ['a', 'b', 'c'].map((name) => [1, 2, 3].map((number) => name + number));
const [a, b, c] = ROWS.map((rows, at) => transaction(at + 1, ...rows.map((row) => insert('t', row))));

/** Every topic that can come of reading each server in turn, with a crash after any commit on all but the last. */
async function topicsOver([binlog, ...later], checkpoint = FIRST_CHECKPOINT, published = []) {
  const commits = await runScript({ ...checkpoint, position: positionOf(0) }, binlog, { output: { atomicBytes: 0 } });
  const topicAfter = (count) => [...published, ...commits.slice(0, count).flatMap(({ rows }) => rows)];
  if (later.length === 0) return [{ topic: topicAfter(commits.length), last: commits.at(-1).checkpoint }];
  const outcomes = commits.map((commit, at) => topicsOver(later, commit.checkpoint, topicAfter(at + 1)));
  return (await Promise.all(outcomes)).flat();
}

test('split transactions that each server has logged in another order are published once', async () => {
  const outcomes = await topicsOver([
    [a, b, c],
    [b, a, c],
    [c, a, b],
    [a, c, b],
    [b, c, a],
  ]);
  expect(outcomes.length).toBeGreaterThan(50);
  for (const { topic, last } of outcomes) {
    expect(ROWS.map((rows) => topic.filter((row) => rows.includes(row)))).toEqual(ROWS);
    expect(last.state.publishedPart).toBeUndefined();
  }
});
