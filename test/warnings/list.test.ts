import { expect, test } from 'vitest';
import { silentLog } from '../../src/log.ts';
import { Warnings } from '../../src/warnings.ts';
import { bounded } from '../../src/worker/warning-list.ts';

const condition = (code: string, table?: string) => ({ code, message: 'It is so.', remedy: 'Mend it.', table });
const codesOf = (warnings: Warnings) => warnings.list().map(({ code }) => code);

test('a list of thousands of long warnings stays small, and still counts every one under its code', () => {
  const codes = Array.from({ length: 30 }, (_, n) => `code-${n}`);
  const all = codes.flatMap((code) =>
    Array.from({ length: 3000 }, (_, n) => ({ ...condition(code, `db.t${n}`), message: '表'.repeat(5000), since: n })),
  );
  const list = bounded(all);
  expect(Buffer.byteLength(JSON.stringify(list))).toBeLessThanOrEqual(256 * 1024);
  for (const code of codes) {
    const ofCode = list.filter((warning) => warning.code === code);
    expect(ofCode[0].table).toBe('db.t0');
    expect(ofCode.reduce((sum, { omitted = 1 }) => sum + omitted, 0)).toBe(3000);
  }
});

test("an earlier attempt's conditions stand until the next one captures, and keep their age if they come back", () => {
  const warnings = new Warnings(silentLog);
  warnings.remember([{ code: 'late', since: 1 }]);
  for (const code of ['again', 'gone', 'late', 'spared']) warnings.raise(condition(code));
  const captures = warnings.beginAttempt(({ code }) => code !== 'spared');
  warnings.raise(condition('again'));
  expect(codesOf(warnings)).toHaveLength(4);
  captures();
  expect(codesOf(warnings).sort()).toEqual(['again', 'spared']);

  warnings.raise(condition('late'));
  expect(warnings.list()[0]).toMatchObject({ code: 'late', since: 1 });
  warnings.clear({ code: 'late' });
  warnings.raise(condition('late'));
  expect(warnings.list().find(({ code }) => code === 'late').since).toBeGreaterThan(1);
});

test('one cause with thousands of tables does not fill the log', () => {
  const lines = [];
  const warnings = new Warnings({ ...silentLog, warn: (line) => lines.push(line) });
  for (let n = 0; n < 5000; n++) warnings.markDrift({ ...condition('gap'), table: `db.t${n}` });
  expect(warnings.drifts).toHaveLength(5000);
  expect(lines.length).toBeLessThanOrEqual(40);
});
