import { describe } from 'vitest';
import { historyCases } from '../binlog/history-cases.ts';
import { inThisRun } from '../support/servers.ts';

describe.each(['mysql-9', 'mysql-5.7', 'mariadb-10.11'])('on %s', (name) => historyCases(name));
describe.each(inThisRun('mysql-5.6'))('on %s', (name) =>
  historyCases(name, ['--gtid-mode=ON', '--enforce-gtid-consistency']),
);
