import { MARIADB, MYSQL } from '../support/servers.ts';
import { describeServers } from './server-checks.ts';

describeServers([MYSQL, MARIADB], { seeds: [1, 2], count: 80 });
