import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { CapturedTable } from '../../capture/captured-table.ts';
import { lacksColumn } from '../../capture/definitions/denied-columns.ts';
import { recordsDoubled, topicDiffers } from '../../capture/definitions/drifts.ts';
import { TABLE_DISTURBED_ERROR } from '../../capture/side-read.ts';
import { describeError, TailraceError } from '../../errors.ts';
import type { Log } from '../../log.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { Warning } from '../../warnings.ts';
import { commitNow, type RunningTask } from '../running-task.ts';
import { obstacleOf, Unjudgeable } from './obstacles.ts';
import {
  blankReport,
  overallVerdict,
  rowsVerdict,
  summaryOf,
  type TableReport,
  tableVerdict,
  type Verification,
  type VerifyRequest,
} from './report.ts';
import { TableCheck } from './table-check.ts';

/** How often a table is begun, if DDL keeps coming between. */
const MOST_TRIES = 3;
/** Errors that are about one table's rows or topic, and leave the other tables to be judged. */
const OF_ONE_TABLE = /^(Unjudgeable|TableDisturbed|ValueConversion|Transform|TopicMissing|RecordTooLarge)Error$/;
const ACCEPTED = " The table's drifts were accepted, and have ended.";
const NOT_ACCEPTED =
  " The table's drifts therefore stand. If you have put its topic right in another way, or can live with it, verify the table with --accept.";

export interface RunOptions extends Omit<VerifyRequest, 'tables'> {
  /** Nobody has asked for it, so only what is news goes into the log and the timeline. */
  readonly unattended?: boolean;
}

/** Checks some of a task's tables, one after another. */
export class VerificationRun {
  /** Never rejects. */
  readonly ended: Promise<void>;
  readonly #task: RunningTask;
  readonly #report: Verification;
  readonly #accepts: boolean;
  readonly #unattended: boolean;
  readonly #abort = new AbortController();
  #check: TableCheck | undefined;

  constructor(task: RunningTask, tables: readonly TableName[], { repair, accept, unattended }: RunOptions, log: Log) {
    const reports = tables.map((table) => blankReport(qualifiedName(table)));
    this.#task = task;
    this.#accepts = accept;
    this.#unattended = unattended === true;
    this.#report = { id: randomUUID(), state: 'running', repair, startedAt: Date.now(), tables: reports };
    this.ended = this.#run(tables, log);
  }

  get running(): boolean {
    return this.#report.state === 'running';
  }

  report(): Verification {
    this.#check?.refresh();
    return structuredClone(this.#report);
  }

  cancel(): void {
    this.#end({ state: 'cancelled' });
  }

  async #run(tables: readonly TableName[], log: Log): Promise<void> {
    const { signal } = this.#task.capture.sequencer;
    const onTaskEnd = (): void =>
      this.#end({ state: 'failed', error: 'The task stopped or lost a connection. Verify again when it runs.' });
    signal.addEventListener('abort', onTaskEnd);
    try {
      for (const [index, table] of tables.entries()) await this.#verify(table, index);
      this.#end({ state: 'finished', verdict: overallVerdict(this.#report.tables) });
    } catch (error) {
      this.#end({ state: 'failed', error: describeError(error) });
    } finally {
      signal.removeEventListener('abort', onTaskEnd);
    }
    const { id, state, verdict, error } = this.#report;
    const repaired = this.#report.tables.reduce((sum, table) => sum + table.repaired, 0);
    const table = this.#unattended ? this.#report.tables[0]?.table : undefined;
    const level = this.#unattended && verdict === 'agree' ? 'debug' : 'info';
    log[level]('A verification has ended', { id, table, state, verdict, error, repaired });
  }

  #end(outcome: Pick<Verification, 'state' | 'verdict' | 'error'>): void {
    if (!this.running) return;
    Object.assign(this.#report, outcome, { endedAt: Date.now() });
    this.#abort.abort();
  }

  async #verify(name: TableName, index: number): Promise<void> {
    const { signal } = this.#abort;
    const { tables, repair } = this.#report;
    const { capture, warnings, verdicts } = this.#task;
    const doubledAfter = this.#accepts ? Date.now() : verdicts.of(qualifiedName(name))?.acceptedAt;
    for (let tries = 1; tables[index]!.state !== 'done'; tries++) {
      const report: TableReport = blankReport(qualifiedName(name));
      tables[index] = report;
      await this.#compareDefinition(name);
      let losesFields = false;
      const lasts = (drift: Warning): boolean => {
        if (drift.code === 'records-doubled') return report.doubled > 0;
        return drift.code === 'fields-not-written' ? losesFields : this.#isStillDenied(name, drift);
      };
      const clearDrifts = await capture.sequencer.between(() => warnings.beginVerification(report.table, lasts));
      try {
        signal.throwIfAborted();
        this.#check = new TableCheck(this.#task, await this.#judgeable(name), { repair, report, signal, doubledAfter });
        await this.#check.run();
        losesFields = this.#check.losesFields && rowsVerdict(report) !== 'unjudged';
      } catch (error) {
        if (!(error instanceof TailraceError && OF_ONE_TABLE.test(error.name))) throw error;
        // Beginning again would hide what was repaired.
        if (error.name === TABLE_DISTURBED_ERROR && tries < MOST_TRIES && report.repaired === 0) continue;
        report.reason = [error.message, error.remedy ?? []].flat().join(' ');
      } finally {
        this.#check = undefined;
      }
      const verdict = tableVerdict(report);
      const hadDrifts = warnings.drifts.some(({ table }) => table === report.table);
      await this.#conclude(name, report, doubledAfter, clearDrifts);
      if (hadDrifts && verdict === 'unjudged') report.reason += this.#accepts ? ACCEPTED : NOT_ACCEPTED;
      Object.assign(report, { state: 'done', verdict });
    }
  }

  /** A verification compares only the columns that the user may read. */
  #isStillDenied(name: TableName, { code, subject = '' }: Warning): boolean {
    const table = this.#task.capture.tables.catalog.get(name);
    return (
      code === 'new-column-denied' && table !== undefined && lacksColumn(this.#task.committer.format, table, subject)
    );
  }

  /** A repair would not last if the stream went on with a wrong definition. */
  async #compareDefinition(name: TableName): Promise<void> {
    const { signal } = this.#abort;
    const { tables } = this.#task.capture;
    signal.throwIfAborted();
    if (tables.entry(name) === undefined) return;
    const compared = new AbortController();
    await Promise.race([tables.compareNow(name), once(signal, 'abort', { signal: compared.signal })]);
    compared.abort();
  }

  /** Commits the verdict, and what it means for the table's drifts. */
  async #conclude(
    name: TableName,
    report: TableReport,
    acceptedAt: number | undefined,
    clearDrifts: () => void,
  ): Promise<void> {
    const { capture, warnings, verdicts } = this.#task;
    const verdict = rowsVerdict(report);
    const isNews = report.repaired > 0 || verdicts.of(report.table)?.verdict !== tableVerdict(report);
    await capture.sequencer.between(() => {
      if (capture.tables.entry(name) === undefined) return;
      if (verdict === 'differ') warnings.markDrift(topicDiffers(name));
      else if (verdict !== 'unjudged' || this.#accepts) clearDrifts();
      if (report.doubled > 0) warnings.markDrift(recordsDoubled(name));
      verdicts.record(report, acceptedAt);
      return commitNow(this.#task);
    });
    if (isNews || !this.#unattended)
      this.#task.onEvent({ kind: 'verdict', table: report.table, message: summaryOf(report) });
  }

  async #judgeable(name: TableName): Promise<CapturedTable> {
    const { capture, config } = this.#task;
    const table = await capture.sequencer.between(() => {
      if (capture.plan.stored(name) !== undefined) throw new Unjudgeable("the table's snapshot is unfinished.");
      if (capture.tables.entry(name) === undefined) throw new Unjudgeable('the table was dropped or renamed.');
      return capture.tables.compiled(name);
    });
    if (table === undefined) throw new Unjudgeable("the table's definition is not known to the task.");
    const obstacle = obstacleOf(table.definition, config.format);
    if (obstacle !== undefined) throw new Unjudgeable(obstacle);
    return table;
  }
}
