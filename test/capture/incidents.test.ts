import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { capturing, insert, twoRowDatabase } from '../skip/steps.ts';
import { daemonForFile } from '../support/connector.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { warningsOf } from '../support/warnings.ts';

const file = daemonForFile();

test.each([MYSQL, MARIADB])('%s: an incident stops the task, and one skip gets past it for good', async (name) => {
  const database = await twoRowDatabase(await ownServer(name, { flags: ['--max-binlog-stmt-cache-size=65536'] }));
  await database.query('CREATE TABLE wide (v LONGTEXT) ENGINE=MyISAM; CREATE TABLE u LIKE t');
  const connector = await capturing(file, database, { 'table.include.list': `${database.name}.[tu]` });
  // The first rows stay in their table, though the statement is too large to be logged.
  const rows = new Array(40).fill(['x'.repeat(10_000)]);
  await expect(database.query('INSERT INTO wide VALUES ?', [rows])).rejects.toThrow('max_binlog_stmt_cache_size');

  const { tables } = await connector.skip('BinlogIncidentError');
  expect(tables.sort()).toEqual([`${database.name}.t`, `${database.name}.u`]);
  await connector.drift('u');
  await connector.heals();
  await connector.whileStopped(() => database.query(insert(3)));
  expect(await connector.changes('c 3:n')).toEqual(['c 3:n']);
  expect(await warningsOf(file.daemon, connector.name).codes()).not.toContain('event-skipped');
});
