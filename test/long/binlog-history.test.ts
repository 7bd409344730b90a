import { describe } from 'vitest';
import { historyCases } from '../binlog/history-cases.ts';

describe.each(['mysql-5.7', 'mariadb-10.11'])('on %s', (name) => historyCases(name));
describe('on mysql-5.6', () => historyCases('mysql-5.6', ['--gtid-mode=ON', '--enforce-gtid-consistency']));
