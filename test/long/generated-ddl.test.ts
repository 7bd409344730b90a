import { test } from 'vitest';
import { checkSequences } from '../schema/generated/check-sequences.ts';
import { daemonForFile } from '../support/connector.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';

const file = daemonForFile();
const firstSeed = Number(process.env.TAILRACE_DDL_SEED ?? 1);

test.each([MYSQL, 'mysql-5.7', MARIADB])(
  'after generated DDL on %s, records equal the tables or an alarm says so',
  (server) => checkSequences(file, server, { firstSeed, count: 200 }),
);
