import { describeServers } from './server-checks.ts';

describeServers(['mysql-8.0', 'mariadb-11.4'], { seeds: [1, 2], count: 80 });
