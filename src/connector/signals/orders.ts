import type { Capture } from '../../capture/capture.ts';
import { obey } from '../../capture/snapshot-orders.ts';
import { describeError } from '../../errors.ts';
import type { Log } from '../../log.ts';
import { qualifiedName } from '../../schema/table.ts';
import type { Committer } from '../committer.ts';
import type { SnapshotCommand } from '../task.ts';
import { actionOf, isWatermark, type Signal } from './signals.ts';
import { isCommandError, orderOf } from './snapshot-commands.ts';

/** Carries out commands and signals between source transactions. A bad one is refused, and the task goes on. */
export class Orders {
  readonly #capture: Capture;
  readonly #committer: Committer;
  readonly #log: Log;

  constructor(capture: Capture, committer: Committer, log: Log) {
    this.#capture = capture;
    this.#committer = committer;
    this.#log = log;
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
    }).catch((error: unknown) => {
      if (isCommandError(error)) this.#log.warn(`A signal was refused. ${describeError(error)}`);
    });
  }

  async #obey(command: SnapshotCommand): Promise<string[]> {
    const tables = (await obey(orderOf(command), this.#capture.plan, this.#capture.tables)).map(qualifiedName);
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
