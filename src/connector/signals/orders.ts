import type { Capture } from '../../capture/capture.ts';
import { SNAPSHOT_GIVEN_UP } from '../../capture/snapshot/snapshot.ts';
import { obey, PATTERN_REMEDY } from '../../capture/snapshot-orders.ts';
import type { Log } from '../../log.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { Warnings } from '../../warnings.ts';
import type { Committer } from '../committer.ts';
import type { SnapshotCommand } from '../task.ts';
import { actionOf, isWatermark, type Signal } from './signals.ts';
import { commandError, isCommandError, orderOf, selectionOf } from './snapshot-commands.ts';
import { unmatchedTables, unusedFilters } from './unmatched-entries.ts';

const SIGNAL_REFUSED = 'signal-refused';
const FILTER_REMEDY = `${PATTERN_REMEDY} A table takes only the first filter that matches it, and without one is read whole.`;

/** Carries out commands and signals between source transactions. A bad one is refused, and the task goes on. */
export class Orders {
  readonly #capture: Capture;
  readonly #committer: Committer;
  readonly #log: Log;
  readonly #warnings: Warnings;

  constructor(capture: Capture, committer: Committer, log: Log) {
    this.#capture = capture;
    this.#committer = committer;
    this.#log = log;
    this.#warnings = capture.warnings;
  }

  /** Resolves once the command is committed. */
  async command(command: SnapshotCommand): Promise<string[]> {
    const tables = await this.#step(async () => {
      const unused = unusedFilters(command, this.#capturedTables);
      if (unused !== undefined) throw commandError(`${unused}.`, FILTER_REMEDY);
      const concerned = await this.#obey(command);
      await this.#committer.commit(this.#capture.checkpoint());
      return concerned;
    });
    await this.#committer.settled();
    return tables;
  }

  /** `read` runs in the step, and may refuse too. */
  signal(read: () => Signal): void {
    this.#step(async () => {
      const signal = read();
      if (isWatermark(signal)) return;
      const action = actionOf(signal);
      if (action.kind !== 'log') return this.#obeySignal(action);
      this.#log.info(`Signal: ${action.message}`);
      this.#warnings.clear({ code: SIGNAL_REFUSED });
    }).catch((error: unknown) => {
      if (!isCommandError(error)) return;
      this.#warn(`A signal was refused: ${error.message}`, error.remedy ?? 'Correct it, and send it again.');
    });
  }

  get #capturedTables(): TableName[] {
    return this.#capture.tables.state.tables.filter(({ captured }) => captured);
  }

  /** As in Debezium, an entry that matches nothing does not keep the rest of the signal from being obeyed. */
  async #obeySignal(command: SnapshotCommand): Promise<void> {
    const captured = this.#capturedTables;
    const [unmatched, unused] = [unmatchedTables(command, captured), unusedFilters(command, captured)];
    await this.#obey(command);
    const faults = [unmatched, unused].filter((fault) => fault !== undefined);
    if (faults.length === 0) return this.#warnings.clear({ code: SIGNAL_REFUSED });
    const remedy = unused === undefined ? PATTERN_REMEDY : FILTER_REMEDY;
    this.#warn(`A signal was obeyed only in part: ${faults.join('; ')}.`, remedy);
  }

  #warn(message: string, remedy: string): void {
    // Cleared first, so that each refusal is logged.
    this.#warnings.clear({ code: SIGNAL_REFUSED });
    this.#warnings.raise({ code: SIGNAL_REFUSED, message, remedy });
  }

  async #obey(command: SnapshotCommand): Promise<string[]> {
    if (command.kind === 'start') this.#requireTable(command);
    const tables = (await obey(orderOf(command), this.#capture.plan, this.#capture.tables)).map(qualifiedName);
    if (command.kind === 'start') for (const table of tables) this.#warnings.clear({ code: SNAPSHOT_GIVEN_UP, table });
    this.#log.info(`Snapshot command "${command.kind}" applies to ${tables.length} table(s)`);
    return tables;
  }

  #requireTable(command: Extract<SnapshotCommand, { kind: 'start' }>): void {
    const captured = this.#capturedTables;
    if (captured.some(selectionOf(command.tables))) return;
    const unmatched = unmatchedTables(command, captured);
    if (unmatched !== undefined) throw commandError(`${unmatched}.`, PATTERN_REMEDY);
  }

  /** Any other error may have left an order half done, so it ends the attempt before anything more is committed. */
  #step<Result>(work: () => Promise<Result>): Promise<Result> {
    const { sequencer } = this.#capture;
    return sequencer.between(() =>
      work().catch((error: unknown) => {
        if (!isCommandError(error)) sequencer.end(error);
        throw error;
      }),
    );
  }
}
