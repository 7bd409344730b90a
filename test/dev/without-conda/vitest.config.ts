import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/dev/without-conda/sample.ts'],
    runner: 'test/support/leaving-out-runner.ts',
    reporters: ['default', './test/support/servers-reporter.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
