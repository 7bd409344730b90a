import { expect, test } from 'vitest';
import { definitionOf, FIRST_CHECKPOINT, insert, runScript, statement, transaction } from './scripted-capture.ts';

const rowsOf = (commits) => commits.map(({ rows }) => rows);
const tablesOf = ({ checkpoint }) => checkpoint.state.tables.map(({ name }) => name);
const PROMPT = { source: { definitionAt: async ({ name }) => definitionOf(name) } };

/** The scans end only once something has been committed. */
function slowScans() {
  let onCommit;
  const committed = new Promise((resolve) => {
    onCommit = resolve;
  });
  const source = {
    definitionAt: ({ name }) => committed.then(() => definitionOf(name)),
  };
  return { source, onCommit, output: { longestOpenMs: 2 } };
}

test.each([
  ['rows of an unknown table', [transaction(1, insert('t', 'a')), transaction(2, insert('u', 'b'))]],
  ['such rows inside a transaction', [transaction(1, insert('t', 'a'), insert('u', 'b'))]],
  [
    'DDL that leaves a definition unknown',
    [
      transaction(1, insert('t', 'a')),
      transaction(2, statement('CREATE TABLE u LIKE elsewhere.u')),
      transaction(3, insert('u', 'b')),
    ],
  ],
])('what came before a slow scan for %s is committed, and a restart goes on from there', async (_, binlog) => {
  const commits = await runScript(FIRST_CHECKPOINT, binlog, slowScans());
  expect(rowsOf(commits)).toEqual([['a'], ['b']]);
  expect(commits.map(tablesOf)).toEqual([['t'], ['t', 'u']]);

  const resumed = await runScript(commits[0].checkpoint, binlog, PROMPT);
  expect(rowsOf(resumed)).toEqual([['b']]);
  expect(resumed.map(tablesOf)).toEqual([['t', 'u']]);
});

test('a scan that ends in time splits no transaction', async () => {
  const binlog = [transaction(1, insert('t', 'a'), insert('u', 'b'))];
  const commits = await runScript(FIRST_CHECKPOINT, binlog, { ...PROMPT, output: { longestOpenMs: 30_000 } });
  expect(rowsOf(commits)).toEqual([['a', 'b']]);
});

test("a commit during a scan does not move back an offset that counts a transaction's events", async () => {
  const binlog = [transaction(1, insert('u', 'old'), insert('t', 'old'), insert('t', 'new'))];
  const slow = slowScans();
  const checkpoint = { ...FIRST_CHECKPOINT, skip: { events: 2, rows: 0 } };
  const [first] = await runScript(checkpoint, binlog, { ...slow, output: { ...slow.output, uncommittedBytes: 1 } });
  expect(rowsOf([first, ...(await runScript(first.checkpoint, binlog, PROMPT))])).toEqual([[], ['new']]);
});
