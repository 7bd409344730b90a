import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;

// A first test may have to wait for its servers to be downloaded, so the bounds are generous.
const suite = (name: string, timeout: number, include: string, exclude: string[] = []) => ({
  test: {
    name,
    include: [include],
    exclude,
    runner: 'test/support/leaving-out-runner.ts',
    setupFiles: ['test/support/file-setup.ts'],
    testTimeout: timeout,
    hookTimeout: timeout,
    expect: { poll: { timeout: 2 * MINUTE, interval: 100 } },
  },
});

export default defineConfig({
  test: {
    globalSetup: ['test/support/global-setup.ts'],
    reporters: ['default', './test/support/servers-reporter.ts'],
    // Tests mostly wait for servers, so there are more workers than cores.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    teardownTimeout: MINUTE,
    projects: [
      suite('main', 5 * MINUTE, 'test/**/*.test.ts', ['test/long/**', 'test/debezium/**']),
      suite('long', 20 * MINUTE, 'test/long/**/*.test.ts'),
      suite('debezium', 20 * MINUTE, 'test/debezium/**/*.test.ts'),
    ],
  },
});
