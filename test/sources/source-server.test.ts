import { daemonForFile } from '../support/connector.ts';
import { MARIADB, MYSQL, MYSQL_NO_GTID } from '../support/servers.ts';
import { testNoLocks } from './no-lock-cases.ts';
import { testOddKeys } from './odd-key-cases.ts';
import { testUserSession } from './user-session-cases.ts';

const file = daemonForFile();

testNoLocks(file, MYSQL_NO_GTID);
for (const server of [MYSQL, MARIADB]) {
  testOddKeys(file, server);
  testUserSession(file, server);
}
