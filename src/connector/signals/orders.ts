import type { Capture } from '../../capture/capture.ts';
import { SNAPSHOT_GIVEN_UP } from '../../capture/snapshot/snapshot.ts';
import { obey } from '../../capture/snapshot-orders.ts';
import type { Log } from '../../log.ts';
import { qualifiedName } from '../../schema/table.ts';
import type { Warnings } from '../../warnings.ts';
import type { Committer } from '../committer.ts';
import type { SnapshotCommand } from '../task.ts';
import { actionOf, isWatermark, type Signal } from './signals.ts';
import { isCommandError, orderOf } from './snapshot-commands.ts';

const SIGNAL_REFUSED = 'signal-refused';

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
      if (action.kind === 'log') this.#log.info(`Signal: ${action.message}`);
      else await this.#obey(action);
      this.#warnings.clear({ code: SIGNAL_REFUSED });
    }).catch((error: unknown) => {
      if (!isCommandError(error)) return;
      // Cleared first, so that each refusal is logged.
      this.#warnings.clear({ code: SIGNAL_REFUSED });
      const message = `A signal was refused: ${error.message}`;
      this.#warnings.raise({ code: SIGNAL_REFUSED, message, remedy: error.remedy ?? 'Correct it, and send it again.' });
    });
  }

  async #obey(command: SnapshotCommand): Promise<string[]> {
    const tables = (await obey(orderOf(command), this.#capture.plan, this.#capture.tables)).map(qualifiedName);
    if (command.kind === 'start') for (const table of tables) this.#warnings.clear({ code: SNAPSHOT_GIVEN_UP, table });
    this.#log.info(`Snapshot command "${command.kind}" applies to ${tables.length} table(s)`);
    return tables;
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
