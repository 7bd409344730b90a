import { testNoLocks } from '../sources/no-lock-cases.ts';
import { testOddKeys } from '../sources/odd-key-cases.ts';
import { testUserSession } from '../sources/user-session-cases.ts';
import { daemonForFile } from '../support/connector.ts';
import { MYSQL_NAMES, MYSQL_VERSIONS } from '../support/servers.ts';

const file = daemonForFile();

for (const server of MYSQL_NAMES) testNoLocks(file, server);
for (const server of MYSQL_VERSIONS) {
  testOddKeys(file, server);
  // MySQL 5.6 has no virtual columns.
  if (server !== 'mysql-5.6') testUserSession(file, server);
}
