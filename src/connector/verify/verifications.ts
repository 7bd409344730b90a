import { PATTERN_REMEDY } from '../../capture/snapshot-orders.ts';
import { TailraceError } from '../../errors.ts';
import type { Log } from '../../log.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { RunningTask } from '../running-task.ts';
import { selectionOf } from '../signals/snapshot-commands.ts';
import type { TableReport, Verification, VerifyRequest } from './report.ts';
import type { VerificationRun } from './verification-run.ts';

export function capturedTablesOf({ capture, config }: RunningTask): TableName[] {
  return capture.tables.state.tables.filter((table) => table.captured && config.capture.captures(table));
}

/** A task's verifications, one at a time. One that a person asks for goes before an unattended one, and is remembered. */
export class Verifications {
  readonly #task: () => RunningTask | undefined;
  readonly #log: Log;
  #requested: VerificationRun | undefined;
  #unattended: VerificationRun | undefined;
  /** Requests that wait for an earlier run to let go of its table. */
  #waiting = 0;

  constructor(task: () => RunningTask | undefined, log: Log) {
    this.#task = task;
    this.#log = log;
  }

  get isBusy(): boolean {
    return this.#waiting > 0 || this.#requested?.running === true;
  }

  /** The table that is being verified without a request. */
  get unattended(): TableReport | undefined {
    return this.#unattended?.running ? this.#unattended.report().tables[0] : undefined;
  }

  async start(request: VerifyRequest): Promise<Verification> {
    this.#waiting++;
    try {
      const { VerificationRun } = await import('./verification-run.ts');
      // A request that is going to be refused must not cost an unattended run its progress.
      this.#plan(request);
      this.#unattended?.cancel();
      await Promise.all([this.#unattended?.ended, this.#requested?.ended]);
      const { task, tables } = this.#plan(request);
      this.#requested = new VerificationRun(task, tables, request, this.#log);
      return this.#requested.report();
    } finally {
      this.#waiting--;
    }
  }

  latest(): Verification | undefined {
    return this.#requested?.report();
  }

  /** Repairs that were published stay. */
  cancel(): Verification | undefined {
    this.#requested?.cancel();
    return this.latest();
  }

  /** Gives the outcome, or `undefined` if a request has come first. `table` is `db.table`. */
  async runUnattended(task: RunningTask, table: string, repair: boolean): Promise<Verification | undefined> {
    const { VerificationRun } = await import('./verification-run.ts');
    await Promise.all([this.#unattended?.ended, this.#requested?.ended]);
    if (this.isBusy) return undefined;
    const tables = capturedTablesOf(task).filter((name) => qualifiedName(name) === table);
    const run = new VerificationRun(task, tables, { repair, accept: false, unattended: true }, this.#log);
    this.#unattended = run;
    await run.ended;
    return run.report();
  }

  #plan(request: VerifyRequest): { task: RunningTask; tables: TableName[] } {
    if (this.#requested?.running) throw conflict('a verification is running.', 'Wait for its end, or cancel it.');
    const task = this.#task();
    if (task === undefined || task.capture.sequencer.signal.aborted) {
      throw conflict(
        'the task is not capturing: it is starting, retrying or finished.',
        'Try again when it runs. A task that has finished its snapshot runs on only with snapshot.mode=initial.',
      );
    }
    const tables = capturedTablesOf(task)
      .filter(selectionOf(request.tables))
      .sort((a, b) => (a.database === b.database ? (a.name < b.name ? -1 : 1) : a.database < b.database ? -1 : 1));
    if (tables.length === 0) {
      throw new TailraceError('VerifyRequestError', 'no captured table matches.', { remedy: PATTERN_REMEDY });
    }
    return { task, tables };
  }
}

function conflict(message: string, remedy: string): TailraceError {
  return new TailraceError('VerifyConflictError', message, { remedy });
}
