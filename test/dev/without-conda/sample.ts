// Run by ../missing-servers.test.ts, with no conda tool on the PATH.
import { beforeAll, describe, expect, test } from 'vitest';
import { fetchMysql } from '../../../dev/mysql-builds.ts';
import { MYSQL } from '../../support/servers.ts';

test('the default is 8.0', () => expect(MYSQL).toBe('mysql-8.0'));

test('needs 5.7', () => fetchMysql('mysql-5.7'));

describe('a hook needs 9', () => {
  beforeAll(async () => void (await fetchMysql('mysql-9')));
  test('so this cannot run', () => expect.unreachable());
});
