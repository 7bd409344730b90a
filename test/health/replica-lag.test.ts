import { daemonForFile } from '../support/connector.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { replicaLagTests } from './replica-cases.ts';

replicaLagTests(daemonForFile(), [MYSQL, MARIADB]);
