import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { changesUpTo, oneRowDatabase } from '../sources/steps.ts';
import { daemonForFile } from '../support/connector.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';

const file = daemonForFile();

test.each([MYSQL, MARIADB])(
  '%s: an incident stops the task, and the offset that the error names gets past it',
  async (name) => {
    const { rest } = file.daemon;
    const database = await oneRowDatabase(await ownServer(name, { flags: ['--max-binlog-stmt-cache-size=65536'] }));
    await database.query('CREATE TABLE wide (v LONGTEXT) ENGINE=MyISAM');
    const connector = await file.capture(database, { 'table.include.list': `${database.name}.t` });
    await changesUpTo(connector, 'r 1:a');
    // The first rows stay in their table, though the statement is too large to be logged.
    const rows = new Array(40).fill(['x'.repeat(10_000)]);
    await expect(database.query('INSERT INTO wide VALUES ?', [rows])).rejects.toThrow('max_binlog_stmt_cache_size');
    await database.query("INSERT INTO t VALUES (2, 'b')");

    const [, binlog, pos] = (await connector.failure()).match(/^BinlogIncidentError.*the offset to (\S+):(\d+)/s);
    await rest.put(`${connector.path}/stop`);
    const offsets = [{ partition: { server: database.name }, offset: { file: binlog, pos: Number(pos) } }];
    await expect
      .poll(async () => (await rest.patch(`${connector.path}/offsets`, { offsets })).status, { timeout: 60_000 })
      .toBe(200);
    await rest.put(`${connector.path}/resume`);
    await rest.waitForTask(connector.name, 'RUNNING');
    expect(await changesUpTo(connector, 'c 2:b')).toEqual(['r 1:a', 'c 2:b']);
  },
);
