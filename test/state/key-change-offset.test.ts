import { expect, test } from 'vitest';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { wordsOf } from '../support/replication-words.ts';
import { MYSQL_NO_GTID } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import { produce, storeTopic } from './records.ts';

const file = daemonForFile();

/** Takes over after `row` rows of an UPDATE whose second row, alone, changes its key. */
async function takeOverAfter(row) {
  const database = await scratchDatabase(MYSQL_NO_GTID);
  await database.query('CREATE TABLE t (id INT PRIMARY KEY, n INT); INSERT INTO t VALUES (1, 0), (2, 0), (3, 0)');
  const [start] = await database.query(wordsOf(database.server).showBinlogStatus);
  await database.query('UPDATE t SET id = IF(id = 2, 20, id), n = 1 ORDER BY id');
  // Other tests write to this binlog too.
  const events = await database.query(`SHOW BINLOG EVENTS IN '${start.File}' FROM ${start.Position}`);
  const map = events.findIndex(({ Info }) => Info.includes(`(${database.name}.t)`));
  const begin = events.findLastIndex(({ Info }, index) => index < map && Info === 'BEGIN');
  const offset = { file: start.File, pos: Number(events[begin].Pos), event: map + 1 - begin, row };
  const key = JSON.stringify([database.name, { server: database.name }]);
  await produce(file.kafka, storeTopic(file.daemon, 'offset'), [{ key, value: JSON.stringify(offset) }]);

  const connector = await file.capture(database);
  await database.query('INSERT INTO t VALUES (4, 0)');
  const topic = connector.follow('t');
  await topic.until((records) => records.some(({ key }) => key.id === 4));
  await file.daemon.rest.put(`${connector.path}/pause`);
  const lines = () =>
    file.daemon
      .log()
      .split('\n')
      .filter((line) => line.includes(database.name));
  await waitFor(() => lines().some((line) => line.includes('Stopped the task')), { what: 'the end of its log' });
  return {
    published: topic.records.flatMap(({ key, value }) => (value ? `${value.op}${key.id}` : [])),
    warnings: lines().filter((line) => line.includes('change of key')),
  };
}

test("a take-over at a change of key warns that Debezium's create may be missing", async () => {
  expect(await takeOverAfter(2)).toEqual({
    published: ['u3', 'c4'],
    warnings: [expect.stringMatching(/\.t\. .*tailrace verify .* --repair/)],
  });
});

test.each([
  [1, ['d2', 'c20', 'u3', 'c4']],
  [3, ['c4']],
])('a take-over after row %i, beside a change of key, has nothing to warn of', async (row, published) => {
  expect(await takeOverAfter(row)).toEqual({ published, warnings: [] });
});
