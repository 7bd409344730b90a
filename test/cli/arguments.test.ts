import { expect, test } from 'vitest';
import { parseDatabaseUrl } from '../../src/cli/database/url.ts';
import { startOptions } from '../../src/cli/tail/start-option.ts';
import { rangeBar } from '../../src/cli/terminal/progress-bar.ts';
import { VERSION } from '../../src/version.ts';
import { runCli } from './run-cli.ts';

test.for([
  ['mysql://u@h/d', { user: 'u', password: undefined, host: 'h', port: '3306', database: 'd' }],
  ['mysql://u:p@s/s#w?d@h:3307/d/', { password: 'p@s/s#w?d', host: 'h', port: '3307', database: 'd' }],
  ['mariadb://u%40x:100%@[::1]/a%20b', { user: 'u@x', password: '100%', host: '[::1]', database: 'a b' }],
  ['jdbc:mysql://h/d?user=u&password=a@b+c', { user: 'u', password: 'a@b+c', host: 'h' }],
  ['u:p@h', { user: 'u', password: 'p', host: 'h', database: undefined }],
])('the URL %s is read as people mean it', ([url, parts]) => {
  expect(parseDatabaseUrl(url)).toMatchObject(parts);
});

test.for([
  ['postgres://u@h/d', 'postgres://'],
  ['mysql://h/d', 'no user'],
  ['mysql://u@/d', 'no host'],
  ['mysql://u@h:99999/d', 'port'],
])('the URL %s is refused with its fault', ([url, fault]) => {
  expect(() => parseDatabaseUrl(url)).toThrow(fault);
});

test('a place to start is an age, a time or a position, and never a guess', () => {
  const now = Date.UTC(2025, 5, 1, 12);
  const valuesOf = (from) => Object.values(startOptions(from, now));
  expect(valuesOf('15m')).toEqual(['timestamp', String(now - 900_000)]);
  expect(valuesOf('2025-06-01 13:00+02:00')).toEqual(['timestamp', String(now - 3_600_000)]);
  expect(valuesOf('mysql-bin.000042:157')).toEqual(['specific-offset', 'mysql-bin.000042', '157']);
  expect(valuesOf('0-1-100')).toEqual(['specific-offset', '0-1-100']);
  expect(() => valuesOf('2025-02-30')).toThrow('not a real date');
  expect(() => valuesOf('2026-01-01')).toThrow('future');
  expect(() => valuesOf('01/02/2025')).toThrow('no place to start');
});

test('a bar shows ranges in key order, and is not full while one is unread', () => {
  const bar = (...ranges) =>
    rangeBar(
      ranges.map(([state, rows]) => ({ state, rows })),
      8,
    );
  expect(bar(['done', 20], ['claimed', 10], ['done', 10], ['unread', 40])).toBe('██▒█░░░░');
  expect(bar(['done', 1e6], ['unread', 1])).toBe('███████░');
});

test('--version exits with 0, and a misplaced URL with 2 and without its password', async () => {
  expect(await runCli(['--version'])).toMatchObject({ code: 0, stdout: `${VERSION}\n` });
  const { code, stderr } = await runCli(['mysql://u:hush@127.0.0.1/d']);
  expect(code).toBe(2);
  expect(stderr).toContain('unknown command');
  expect(stderr).not.toContain('hush');
});
