import { describeBinlogHistory } from '../sources/start-cases.ts';
import { daemonForFile } from '../support/connector.ts';

const file = daemonForFile();

for (const name of ['mariadb-11.4', 'mysql-5.6']) describeBinlogHistory(file, name);
