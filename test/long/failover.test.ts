import { describeFailover } from '../sources/failover-cases.ts';
import { daemonForFile } from '../support/connector.ts';
import { MARIADB } from '../support/servers.ts';

const file = daemonForFile();

for (const name of [MARIADB, 'mysql-5.7']) describeFailover(file, name);
