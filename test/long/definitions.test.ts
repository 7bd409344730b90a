import { describe } from 'vitest';
import { testComparison } from '../capture/definitions/comparison-cases.ts';
import { testLateGrants } from '../capture/definitions/late-grants-cases.ts';
import { testOtherDatabases } from '../capture/definitions/other-databases-cases.ts';
import { testRenames } from '../capture/definitions/renames-cases.ts';
import { testStatementFormat } from '../capture/definitions/statement-format-cases.ts';
import { daemonForFile } from '../support/connector.ts';
import { MYSQL_VERSIONS } from '../support/servers.ts';

const file = daemonForFile();

describe.each(MYSQL_VERSIONS)('on %s', (server) => {
  describe('the comparison with the server', () => testComparison(file, server));
  describe('renames', () => testRenames(file, server));
  describe('other databases', () => testOtherDatabases(file, server));
  describe('late grants', () => testLateGrants(file, server));
  describe('statement format', () => testStatementFormat(file, server));
});
