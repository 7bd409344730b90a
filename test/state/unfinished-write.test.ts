// Without transactions, a worker can die between two batches of one write of the state.
import { expect, test } from 'vitest';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { produce, recordsOf, storeTopic } from './records.ts';

// A stop that gave up on its last commit would repeat rows.
const file = daemonForFile({
  properties: { 'exactly.once.source.support': 'disabled', 'task.shutdown.graceful.timeout.ms': 120_000 },
});

async function streamingConnector() {
  const database = await scratchDatabase();
  await database.query('CREATE TABLE t (id INT PRIMARY KEY, old_name INT); INSERT INTO t VALUES (1, 10)');
  const connector = await file.capture(database);
  await connector.streaming();
  const topic = connector.follow('t');
  return {
    database,
    connector,
    rows: async (count) => (await topic.atLeast(count)).map(({ value }) => value.after),
    /** Begins the next write with what `edit` makes of the record of table `t`, and leaves out the task record. */
    async beginWrite(edit) {
      const records = await recordsOf(file.kafka, file.daemon, 'state', connector);
      const [task, table] = ['task', 'table'].map((kind) => records.findLast(({ key }) => key[1] === kind));
      const value = JSON.stringify({ ...table.value, revision: task.value.revision + 1 });
      const message = { partition: 0, ...edit({ key: table.keyBytes.toString(), value }) };
      await produce(file.kafka, storeTopic(file.daemon, 'state'), [message]);
    },
  };
}

test('rows from before an ALTER are not read by the definition that an unfinished write left', async () => {
  const { database, connector, rows, beginWrite } = await streamingConnector();
  await connector.whileStopped(async () => {
    await database.query(`INSERT INTO t VALUES (2, 20);
      ALTER TABLE t RENAME COLUMN old_name TO new_name;
      INSERT INTO t VALUES (3, 30)`);
    await beginWrite(({ key, value }) => ({ key, value: value.replaceAll('old_name', 'new_name') }));
  });
  expect(await rows(3)).toEqual([
    { id: 1, old_name: 10 },
    { id: 2, old_name: 20 },
    { id: 3, new_name: 30 },
  ]);
});

test.each([
  ['a changed table', ({ key, value }) => ({ key, value: value.replaceAll('old_name', 'new_name') })],
  ['a dropped table', ({ key }) => ({ key, value: null })],
  ['a new table', ({ key, value }) => ({ key: key.replace('"t"', '"u"'), value: value.replaceAll('"t"', '"u"') })],
])('%s in an unfinished write does not count, nor after the next write', async (_what, edit) => {
  const { database, connector, rows, beginWrite } = await streamingConnector();
  await connector.whileStopped(() => beginWrite(edit));
  await database.query('INSERT INTO t VALUES (2, 20)');
  await rows(2);
  await connector.whileStopped(() => database.query('INSERT INTO t VALUES (3, 30)'));
  expect(await rows(3)).toEqual([1, 2, 3].map((id) => ({ id, old_name: id * 10 })));
});
