import { describe } from 'vitest';
import { daemonForFile } from '../../support/connector.ts';
import { MYSQL } from '../../support/servers.ts';
import { testComparison } from './comparison-cases.ts';
import { testLateGrants } from './late-grants-cases.ts';
import { testOtherDatabases } from './other-databases-cases.ts';
import { testRenames } from './renames-cases.ts';
import { testStatementFormat } from './statement-format-cases.ts';

const file = daemonForFile();

describe('the comparison with the server', () => testComparison(file, MYSQL));
describe('renames', () => testRenames(file, MYSQL));
describe('other databases', () => testOtherDatabases(file, MYSQL));
describe('late grants', () => testLateGrants(file, MYSQL));
// This version logs the emptying of a MEMORY table as a DELETE.
describe('statement format', () => testStatementFormat(file, 'mysql-5.7'));
