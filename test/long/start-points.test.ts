import { describeBinlogHistory } from '../sources/start-cases.ts';
import { daemonForFile } from '../support/connector.ts';
import { inThisRun, MARIADB, MYSQL_NO_GTID } from '../support/servers.ts';

const file = daemonForFile();

for (const name of inThisRun(MARIADB, MYSQL_NO_GTID, 'mysql-5.6')) describeBinlogHistory(file, name);
