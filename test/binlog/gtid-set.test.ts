import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseGtidSet } from '../../src/mysql/binlog/gtid-set.ts';
import { comparePositions } from '../../src/mysql/binlog/position.ts';
import { connectAsAdmin } from '../support/database.ts';
import { MYSQL, sharedMysql } from '../support/servers.ts';

const A = '3e11fa47-71ca-11e1-9e33-c80aa9429562';
const B = 'aaaaaaaa-71ca-11e1-9e33-c80aa9429562';
const mysql = (text) => parseGtidSet('mysql', text);
const mariadb = (text) => parseGtidSet('mariadb', text);

test('set arithmetic agrees with the server', async () => {
  const server = await connectAsAdmin(await sharedMysql(MYSQL));
  const interval = fc
    .tuple(fc.constantFrom(A, B), fc.constantFrom(0n, 2n ** 60n), fc.bigInt(1n, 30n), fc.bigInt(0n, 6n))
    .map(([uuid, base, first, more]) => `${uuid}:${base + first}-${base + first + more}`);
  const text = fc.array(interval, { maxLength: 10 }).map((intervals) => intervals.join(',\n'));
  await fc.assert(
    fc.asyncProperty(text, text, fc.integer({ min: 1, max: 36 }), async (a, b, number) => {
      const gtid = `${A}:${number}`;
      const [[row]] = await server.query(
        "SELECT GTID_SUBTRACT(?, ?) AS rest, GTID_SUBTRACT(?, '') AS every, GTID_SUBSET(?, ?) AS within, " +
          "GTID_SUBSET(?, ?) AS has, GTID_SUBTRACT(?, '') AS added",
        [a, b, `${a},${b}`, b, a, gtid, a, `${a},${gtid}`],
      );
      const set = mysql(a);
      expect(String(set.subtract(mysql(b)))).toBe(row.rest.replaceAll('\n', ''));
      expect(String(set.union(mysql(b)))).toBe(row.every.replaceAll('\n', ''));
      expect(set.contains(mysql(b))).toBe(row.within === 1);
      expect(set.has(gtid)).toBe(row.has === 1);
      const copy = set.clone();
      copy.add(gtid);
      expect([String(copy), String(set)]).toEqual([row.added.replaceAll('\n', ''), String(mysql(a))]);
    }),
    { seed: 7, numRuns: 200 },
  );
});

test('a tag has intervals of its own, and belongs to its source', () => {
  const set = mysql(`${B}:1, ${A.toUpperCase()}:Zed:4:batch:1-2, ${A}:1-5`);
  set.add(`${A}:batch:3`);
  expect(String(set)).toBe(`${A}:1-5:batch:1-3:zed:4,${B}:1`);
  expect([set.has(`${A}:batch:4`), set.has(`${A}:zed:4`)]).toEqual([false, true]);
  expect(String(set.filter((source) => source === A).subtract(mysql(`${A}:1-9`)))).toBe(`${A}:batch:1-3:zed:4`);
});

test('a MariaDB set is one position a domain, whichever server wrote it', () => {
  const set = mariadb('10-1-7,0-1-100,0-3-90');
  set.add('0-2-101');
  expect(String(set)).toBe('0-2-101,10-1-7');
  expect([set.has('0-9-101'), set.has('0-2-102'), set.has('5-1-1')]).toEqual([true, false, false]);
  expect(String(set.subtract(mariadb('0-1-100,10-4-7')))).toBe('0-2-101');
  expect(String(set.union(mariadb('0-1-100,5-1-18446744073709551615')))).toBe(
    '0-2-101,5-1-18446744073709551615,10-1-7',
  );
  expect([set.contains(mariadb('10-1-7')), set.contains(mariadb('10-1-8'))]).toEqual([true, false]);
});

test.each([
  ['mysql', A],
  ['mysql', `${A}:0`],
  ['mysql', `${A}:5-4`],
  ['mysql', `${A}:1:tag`],
  ['mysql', `${A}:9223372036854775807`],
  ['mysql', '0-1-5'],
  ['mariadb', `${A}:1`],
  ['mariadb', "0-1-5'"],
  ['mariadb', '4294967296-1-5'],
])('%s refuses the set %s', (flavor, text) => {
  expect(() => parseGtidSet(flavor, text)).toThrow(/is not a \w+ GTID set/);
});

test('positions are ordered by file number, then by offset', () => {
  const ordered = [
    { file: 'a.b.000009', pos: 4 },
    { file: 'a.b.999999', pos: 900 },
    { file: 'a.b.999999', pos: 2 ** 32 + 4 },
    { file: 'a.b.1000000', pos: 4 },
  ];
  expect(ordered.toReversed().sort(comparePositions)).toEqual(ordered);
});
