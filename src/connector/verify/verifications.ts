import { PATTERN_REMEDY } from '../../capture/snapshot-orders.ts';
import { TailraceError } from '../../errors.ts';
import type { Log } from '../../log.ts';
import type { RunningTask } from '../running-task.ts';
import { selectionOf } from '../signals/snapshot-commands.ts';
import type { Verification, VerifyRequest } from './report.ts';
import type { VerificationRun } from './verification-run.ts';

/** A task's verifications: one at a time, and the last is remembered. */
export class Verifications {
  readonly #task: () => RunningTask | undefined;
  readonly #log: Log;
  #run: VerificationRun | undefined;

  constructor(task: () => RunningTask | undefined, log: Log) {
    this.#task = task;
    this.#log = log;
  }

  async start(request: VerifyRequest): Promise<Verification> {
    const { VerificationRun } = await import('./verification-run.ts');
    // One that was cancelled may still be letting go of its table.
    if (this.#run?.running === false) await this.#run.ended;
    if (this.#run?.running) throw conflict('a verification is running.', 'Wait for its end, or cancel it.');
    const task = this.#task();
    if (task === undefined || task.capture.sequencer.signal.aborted) {
      throw conflict(
        'the task is not capturing: it is starting, retrying or finished.',
        'Try again when it runs. A task that has finished its snapshot runs on only with snapshot.mode=initial.',
      );
    }
    const tables = task.capture.tables.state.tables
      .filter((table) => table.captured && task.config.capture.captures(table))
      .filter(selectionOf(request.tables))
      .sort((a, b) => (a.database === b.database ? (a.name < b.name ? -1 : 1) : a.database < b.database ? -1 : 1));
    if (tables.length === 0) {
      throw new TailraceError('VerifyRequestError', 'no captured table matches.', { remedy: PATTERN_REMEDY });
    }
    this.#run = new VerificationRun(task, tables, request, this.#log);
    return this.#run.report();
  }

  latest(): Verification | undefined {
    return this.#run?.report();
  }

  /** Repairs that were published stay. */
  cancel(): Verification | undefined {
    this.#run?.cancel();
    return this.latest();
  }
}

function conflict(message: string, remedy: string): TailraceError {
  return new TailraceError('VerifyConflictError', message, { remedy });
}
