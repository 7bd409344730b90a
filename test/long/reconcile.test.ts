import { testRewrittenValues } from '../reconcile/rewritten-values.ts';
import { testUnloggedChanges } from '../reconcile/unlogged-changes.ts';
import { daemonForFile } from '../support/connector.ts';
import { MARIADB, MYSQL, MYSQL_NAMES } from '../support/servers.ts';

const file = daemonForFile();

for (const server of MYSQL_NAMES.filter((name) => name !== MYSQL)) {
  testUnloggedChanges(file, server);
  if (server !== MARIADB) testRewrittenValues(file, server);
}
