import { expect, test } from 'vitest';
import { daemonForFile } from '../support/connector.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { Batch } from './generated/batch.ts';
import { checkSequences } from './generated/check-sequences.ts';

const file = daemonForFile();

test.each([MYSQL, 'mysql-5.7', MARIADB])(
  'after generated DDL on %s, records equal the tables or an alarm says so',
  (server) => checkSequences(file, server, { firstSeed: 1001, count: 8 }),
);

test('the comparison finds what DDL outside the binlog makes wrong', async () => {
  const faults = [
    ['MODIFY a INT NOT NULL AFTER b', /the fields are id,a,b,e, not id,b,a,e/],
    ["MODIFY e ENUM('y', 'x') NOT NULL", /e is "[xy]", not "[xy]"/],
    ['DROP PRIMARY KEY, ADD PRIMARY KEY (a)', /the key is \(id\)/],
    ['ALTER b DROP DEFAULT', /b has the default 7/],
  ] as const;
  const batch = await Batch.open(file, MYSQL, [...faults.keys(), faults.length]);
  const columns = "id INT PRIMARY KEY, a INT NOT NULL, b INT NOT NULL DEFAULT 7, e ENUM('x', 'y') NOT NULL";
  for (const { captured } of batch.sequences) await batch.database.query(`CREATE TABLE ${captured[0]} (${columns})`);
  await batch.start();
  for (const [index, sequence] of batch.sequences.entries()) {
    const alter = `ALTER TABLE ${sequence.captured[0]} ${faults[index]?.[0] ?? 'FORCE'}`;
    await sequence.take({ statements: ['SET sql_log_bin = 0', alter, 'SET sql_log_bin = 1'] });
  }

  const differences = (await batch.judge()).map(({ difference }) => difference);
  expect(differences).toEqual([...faults.map(([, found]) => expect.stringMatching(found)), undefined]);
});

test('a TIMESTAMP has the default that MariaDB gave it, which the same ALTER does only some of the time', async () => {
  const alters = ['ADD UNIQUE (a)', 'ADD b INT', 'FORCE', "COMMENT 'x'", 'ADD KEY (a), ALGORITHM=COPY'];
  const batch = await Batch.open(file, MARIADB, [...Array(4 * alters.length).keys()]);
  await batch.start();
  for (const [index, sequence] of batch.sequences.entries()) {
    const statements = [
      'SET explicit_defaults_for_timestamp = ON',
      `CREATE TABLE ${sequence.captured[0]} (a TIMESTAMP NOT NULL)`,
      'SET explicit_defaults_for_timestamp = OFF',
      `ALTER TABLE ${sequence.captured[0]} ${alters[index % alters.length]}`,
    ];
    await sequence.take({ statements });
  }
  expect((await batch.judge()).flatMap(({ difference }) => difference ?? [])).toEqual([]);
});
