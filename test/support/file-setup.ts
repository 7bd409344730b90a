import { afterAll, afterEach } from 'vitest';
import { cleanUpFile, failureReports } from './cleanup.ts';

afterEach(({ task }) => {
  if (task.result?.state !== 'fail') return;
  for (const report of failureReports) console.error(report());
});

afterAll(cleanUpFile);
