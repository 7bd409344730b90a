import { expect, test } from 'vitest';
import { run, scratchDirectory } from '../../dev/child.ts';

const VITEST = ['node_modules/vitest/vitest.mjs', 'run', '--config', 'test/dev/without-conda/vitest.config.ts'];

const runSample = (CI: string) =>
  run(process.execPath, VITEST, { env: { PATH: scratchDirectory('path'), CI, NO_COLOR: '1', TAILRACE_DOCKER: '0' } });

test('without a conda tool, a run passes, and names its servers and each test that it left out', async () => {
  const output = await runSample('');
  expect(output).toMatch(/Tests +1 passed \| 2 skipped/);
  expect(output).toMatch(/Left out: mysql 5\.7 .*micromamba.*\n.*sample\.ts > needs 5\.7\n/);
  expect(output).toMatch(/Left out: mysql-server 9.*\n.*sample\.ts > a hook needs 9 > so this cannot run\n/);
  expect(output).toMatch(/mysql-8\.0 +8\.0\.31 .*\(default\)/);
  expect(output).toContain('for want of a server: 2,');
});

test('in CI, a test that lacks its server fails', async () => {
  await expect(runSample('true')).rejects.toThrow(/MissingServerError[\s\S]*Tests +1 failed \| 1 passed/);
});
