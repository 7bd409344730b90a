import { describe } from 'vitest';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { historyCases } from './history-cases.ts';

describe.each([MYSQL, MARIADB])('on %s', (name) => historyCases(name));
