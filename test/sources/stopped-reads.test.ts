import { describe, expect, test } from 'vitest';
import { endless, sessionsRunning } from '../mysql/sessions.ts';
import { daemonForFile } from '../support/connector.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { oneRowDatabase } from './steps.ts';

const file = daemonForFile();

describe.each([MYSQL, MARIADB])('on %s', (server) => {
  test.each([
    ['its snapshot is stopped', (rest, path) => rest.put(`/tailrace${path}/snapshot/stop`)],
    ['its connector is paused', (rest, path) => rest.put(`${path}/pause`)],
    ['its connector is deleted', (rest, path) => rest.delete(path)],
  ])('a slow read ends on the server, and frees its table, when %s', async (_when, end) => {
    const { rest } = file.daemon;
    const database = await oneRowDatabase(server);
    const connector = await file.capture(database);
    await connector.streaming();
    const filters = [{ table: '.*', where: endless('id') }];
    await rest.post(`/tailrace${connector.path}/snapshot`, { tables: ['.*'], filters });
    const reads = sessionsRunning(database, `\`${database.name}\`.\`t\` FORCE INDEX (PRIMARY) WHERE (BENCHMARK`);
    await reads.appear();

    expect((await end(rest, connector.path)).status).toBeLessThan(300);
    await reads.vanish();
    await database.query('ALTER TABLE t ADD w INT');
  });
});
