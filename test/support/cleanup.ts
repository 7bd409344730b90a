import { onTestFinished, TestRunner } from 'vitest';

const atEndOfFile = [];

/** Functions that return text worth seeing when a test fails. */
export const failureReports = new Set<() => string>();

/** Runs `action` after the present test or, from a hook or a concurrent test, after the file. Last in, first out. */
export function cleanUp(action: () => unknown) {
  const test = TestRunner.getCurrentTest();
  if (test && !test.concurrent) onTestFinished(async () => void (await action()));
  else atEndOfFile.push(action);
}

export async function cleanUpFile() {
  const errors = [];
  for (const action of atEndOfFile.splice(0).reverse()) {
    try {
      await action();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}
