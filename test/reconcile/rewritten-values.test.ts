import { daemonForFile } from '../support/connector.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { testRewrittenValues } from './rewritten-values.ts';

const file = daemonForFile();

testRewrittenValues(file, MYSQL);
testRewrittenValues(file, MARIADB);
