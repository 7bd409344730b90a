import { summaries } from '../capture/summaries.ts';
import { scratchDatabase } from '../support/database.ts';
import { wordsOf } from '../support/replication-words.ts';
import { waitFor } from '../support/wait-for.ts';

export const SHAPE = '(id INT PRIMARY KEY, val VARCHAR(9))';
export const CHUNK_SIZE = 'scan.incremental.snapshot.chunk.size';
export const RATE = 'snapshot.max.rows.per.second';

/** A scratch database with a table `t` that holds the row (1, 'a'). */
export async function oneRowDatabase(server) {
  const database = await scratchDatabase(server);
  await database.query(`CREATE TABLE t ${SHAPE}; INSERT INTO t VALUES (1, 'a')`);
  return database;
}

/** The summaries of a table's records, once `last` is among them. Fails early if the task does. */
export async function changesUpTo(connector, last, table = 't') {
  const { records, stop } = connector.follow(table);
  await waitFor(async () => summaries(records).includes(last) || void (await connector.progress()), {
    what: () => `${last} after ${summaries(records).slice(-10)}`,
  });
  await stop();
  return summaries(records);
}

/** Changes options while the task is down. An undefined one is removed. */
export function reconfigure(file, connector, options, meanwhile = () => {}) {
  return connector.whileStopped(async () => {
    await meanwhile();
    await putOptions(file, connector, options);
  });
}

/** Changes the options of a task that has failed, which starts it again. */
export async function mend(file, connector, options) {
  await putOptions(file, connector, options);
  await file.daemon.rest.waitForTask(connector.name, 'RUNNING');
}

export async function putOptions({ daemon }, connector, options) {
  const given = Object.entries({ ...connector.config, ...options }).filter(([, value]) => value !== undefined);
  connector.config = Object.fromEntries(given.map(([option, value]) => [option, String(value)]));
  const { status, text } = await daemon.rest.put(`${connector.path}/config`, connector.config);
  if (status !== 200) throw new Error(`Changing the config got ${status}: ${text}`);
}

/** Waits until the committed offset satisfies `holds`, and returns it. */
export function storedOffset({ daemon }, connector, holds = () => true) {
  return waitFor(
    async () => {
      const offset = (await daemon.rest.get(`${connector.path}/offsets`)).body.offsets?.[0]?.offset;
      return offset && holds(offset) && offset;
    },
    { what: `an offset with ${holds}` },
  );
}

export function logLines({ daemon }, { name }, pattern) {
  const lines = daemon.log().split('\n');
  return lines.filter((line) => line.includes(name) && pattern.test(line));
}

/** Waits for a line of the connector's log, and returns it. */
export const logged = (file, connector, pattern) =>
  waitFor(() => logLines(file, connector, pattern)[0], { what: `${pattern} in the log` });

export async function binlogEnd(database) {
  const [{ File: file, Position: pos, Executed_Gtid_Set: executed }] = await database.query(
    wordsOf(database.server).showBinlogStatus,
  );
  if (database.server.flavor === 'mysql') return { file, pos, gtids: executed?.replaceAll('\n', '') };
  return { file, pos, gtids: (await database.query('SELECT @@gtid_binlog_pos AS gtids'))[0].gtids };
}

/** Removes every file before the current one. A reader that has just left can hold a file for a moment. */
export function purgeOldFiles(database) {
  return waitFor(async () => {
    await database.query('PURGE BINARY LOGS TO ?', [(await binlogEnd(database)).file]);
    return (await database.query('SHOW BINARY LOGS')).length === 1;
  });
}

export async function purgeEverything(database) {
  await database.query('FLUSH BINARY LOGS');
  await purgeOldFiles(database);
}

export const rowsRead = ({ tables }) => tables.reduce((sum, table) => sum + table.rowsRead, 0);

/** The last image of each key, by which a topic with repeated `r` records is judged. */
function lastImages(records) {
  const rows = new Map();
  for (const { key, value } of records) {
    if (value?.after) rows.set(JSON.stringify(key), value.after);
    else rows.delete(JSON.stringify(key));
  }
  return [...rows.values()];
}

export const sortedText = (rows) => rows.map((row) => JSON.stringify(row)).sort();

/** Once writes have stopped: waits until `fold` of the table's records equals its rows, and returns the records. */
export async function converges(connector, table, fold = lastImages) {
  const rows = sortedText(await table.readRows()).join();
  const { records, stop } = connector.follow(table.name);
  await waitFor(async () => sortedText(fold(records)).join() === rows || void (await connector.progress()), {
    what: () => `the ${records.length} records of ${table.name} to add up to its rows`,
  });
  await stop();
  return records;
}
