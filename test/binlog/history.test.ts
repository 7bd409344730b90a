import { describe } from 'vitest';
import { historyCases } from './history-cases.ts';

describe.each(['mysql-8.0', 'mariadb-11.4'])('on %s', (name) => historyCases(name));
