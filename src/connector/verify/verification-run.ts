import { randomUUID } from 'node:crypto';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { CapturedTable } from '../../capture/captured-table.ts';
import { TABLE_DISTURBED_ERROR } from '../../capture/side-read.ts';
import { describeError, TailraceError } from '../../errors.ts';
import type { Log } from '../../log.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { RunningTask } from '../running-task.ts';
import { isRouted, obstacleOf, Unjudgeable } from './obstacles.ts';
import { blankReport, overallVerdict, type TableReport, tableVerdict, type Verification } from './report.ts';
import { encoderInto } from './shadow.ts';
import { TableCheck } from './table-check.ts';

/** How often a table is begun, if DDL keeps coming between. */
const MOST_TRIES = 3;
/** Errors that are about one table's rows or topic, and leave the other tables to be judged. */
const OF_ONE_TABLE = /^(Unjudgeable|TableDisturbed|ValueConversion|Transform|TopicMissing|RecordTooLarge)Error$/;

/** Checks some of a task's tables, one after another. */
export class VerificationRun {
  /** Never rejects. */
  readonly ended: Promise<void>;
  readonly #task: RunningTask;
  readonly #report: Verification;
  readonly #abort = new AbortController();
  #check: TableCheck | undefined;
  #topics: Map<string, string> | undefined;

  constructor(task: RunningTask, tables: readonly TableName[], repair: boolean, log: Log) {
    const reports = tables.map((table) => blankReport(qualifiedName(table)));
    this.#task = task;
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
    log.info('A verification has ended', { id, state, verdict, error, repaired });
  }

  #end(outcome: Pick<Verification, 'state' | 'verdict' | 'error'>): void {
    if (!this.running) return;
    Object.assign(this.#report, outcome, { endedAt: Date.now() });
    this.#abort.abort();
  }

  async #verify(name: TableName, index: number): Promise<void> {
    const { signal } = this.#abort;
    const { tables, repair } = this.#report;
    for (let tries = 1; tables[index]!.state !== 'done'; tries++) {
      const report: TableReport = blankReport(qualifiedName(name));
      tables[index] = report;
      try {
        signal.throwIfAborted();
        this.#check = new TableCheck(this.#task, await this.#judgeable(name), { repair, report, signal });
        await this.#check.run();
      } catch (error) {
        if (!(error instanceof TailraceError && OF_ONE_TABLE.test(error.name))) throw error;
        // Beginning again would hide what was repaired.
        if (error.name === TABLE_DISTURBED_ERROR && tries < MOST_TRIES && report.repaired === 0) continue;
        report.reason = [error.message, error.remedy ?? []].flat().join(' ');
      } finally {
        this.#check = undefined;
      }
      Object.assign(report, { state: 'done', verdict: tableVerdict(report) });
    }
  }

  async #judgeable(name: TableName): Promise<CapturedTable> {
    const { capture, config } = this.#task;
    const table = await capture.sequencer.between(() => {
      if (capture.plan.stored(name) !== undefined) throw new Unjudgeable("the table's snapshot is unfinished.");
      if (capture.tables.entry(name) === undefined) throw new Unjudgeable('the table was dropped or renamed.');
      return capture.tables.compiled(name);
    });
    if (table === undefined) throw new Unjudgeable("the table's definition is not known to the task.");
    const obstacle =
      obstacleOf(table.definition, config.format) ??
      (table.key.unique ? await this.#sharing(name) : 'the table has no unique key by which it can be read in chunks.');
    if (obstacle !== undefined) throw new Unjudgeable(obstacle);
    return table;
  }

  async #sharing(name: TableName): Promise<string | undefined> {
    if (!isRouted(this.#task.config.format)) return undefined;
    this.#topics ??= await this.#findTopics();
    const own = qualifiedName(name);
    const topic = this.#topics.get(own);
    const other = [...this.#topics].find(([table, its]) => table !== own && its === topic)?.[0];
    return other === undefined ? undefined : `the table shares topic ${topic} with ${other}.`;
  }

  async #findTopics(): Promise<Map<string, string>> {
    const { capture, config, formatContext: context } = this.#task;
    // No schema is registered for this.
    const text = { kind: 'string' } as const;
    const settings = { ...config.format, keyConverter: text, valueConverter: text };
    const topics = new Map<string, string>();
    for (const { definition, captured } of capture.tables.state.tables) {
      if (!captured || definition === undefined) continue;
      const found = await encoderInto(definition, { settings, context }, () => {}).catch((error: unknown) => {
        if (!(error instanceof Unjudgeable)) throw error;
      });
      if (found) topics.set(qualifiedName(definition), found.topic);
      await yieldToEventLoop(undefined, { signal: this.#abort.signal });
    }
    return topics;
  }
}
