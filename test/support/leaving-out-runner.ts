import { TestRunner } from 'vitest';

const hasRun = (task) => (task.tasks ? task.tasks.some(hasRun) : ['pass', 'fail'].includes(task.result?.state));

/** Turns a failure for want of a server into a skip that says so. In CI it stays a failure. */
function leaveOutIfServerIsMissing(task) {
  const [error] = task.result?.errors ?? [];
  if (error?.name !== 'MissingServerError' || process.env.CI) return;
  Object.assign(task.result, { state: 'skip', errors: undefined, note: error.message });
  task.meta.leftOutBecause = error.message;
}

/** With this runner a test or a hook just names its server, and needs no guard for a machine that lacks it. */
export default class LeavingOutRunner extends TestRunner {
  onTaskFinished(test) {
    leaveOutIfServerIsMissing(test);
  }

  override async onAfterRunSuite(suite) {
    // Skipping a suite in which tests have run would hide their results.
    if (!hasRun(suite)) leaveOutIfServerIsMissing(suite);
    await super.onAfterRunSuite(suite);
  }
}
