import { expect, test } from 'vitest';
import { runCli, urlOf } from '../cli/run-cli.ts';
import { avroOptions } from '../support/avro.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { sharedRegistry } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import { behindTheBinlog, differencesOf, verify } from '../verify/verifying.ts';

const file = daemonForFile();

// As text, since `__proto__` in an object literal is no member.
const FIRST = '{"__proto__":"a","constructor":1,"toString":2,"__defineGetter__":3}';
const SECOND = '{"__proto__":"b","constructor":4,"toString":null,"__defineGetter__":6}';

async function databaseWithOddNames() {
  const database = await scratchDatabase();
  await database.query(`
    CREATE TABLE __proto__ (__proto__ VARCHAR(9) PRIMARY KEY, constructor INT, toString INT, __defineGetter__ INT);
    INSERT INTO __proto__ VALUES ('a', 1, 2, 3)`);
  return database;
}

test.each(['JSON', 'Avro'])(
  "columns named like an object's own members are captured, shown and verified in %s",
  async (format) => {
    const { daemon } = file;
    const database = await databaseWithOddNames();
    const connector = await file.capture(database, format === 'Avro' ? avroOptions((await sharedRegistry()).url) : {});
    await connector.streaming();
    await database.query("INSERT INTO __proto__ VALUES ('b', 4, NULL, 6)");
    await connector.follow('__proto__').atLeast(2);

    const records = await waitFor(async () => {
      const { body } = await daemon.rest.get(`/tailrace${connector.path}/records`);
      return body.records?.length === 2 && body.records;
    });
    expect(records.map(({ value }) => JSON.stringify(value.readable.after)).sort()).toEqual([FIRST, SECOND]);

    await behindTheBinlog(database, 'UPDATE __proto__ SET constructor = 9 WHERE toString = 2');
    const { tables } = await verify(daemon, connector);
    expect(differencesOf(tables[0])).toEqual(['differing {"__proto__":"a"}']);
  },
);

test('the check of a config reads such a table too', async () => {
  const { code, stdout, stderr } = await runCli(['check', urlOf(await databaseWithOddNames())]);
  expect(code, stdout + stderr).toBe(0);
});
