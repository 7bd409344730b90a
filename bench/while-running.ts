import type { Worker } from '../dev/worker.ts';

const LOG_TAIL_CHARACTERS = 4000;

/** Runs `work` on a new process of the worker. A failure quotes the worker's log. */
export async function whileRunning(worker: Worker, work: () => Promise<void>): Promise<void> {
  await worker.start();
  try {
    await work();
  } catch (error) {
    const log = worker.process.log().slice(-LOG_TAIL_CHARACTERS);
    throw new Error(`${(error as Error).message}\nThe worker's log ends:\n${log}`, { cause: error });
  } finally {
    await worker.stop();
  }
}
