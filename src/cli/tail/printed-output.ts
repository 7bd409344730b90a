import type { Output } from '../../capture/output.ts';
import type { Checkpoint } from '../../capture/state.ts';
import type { RecordFormat } from '../../format/record-format.ts';
import type { Printer } from './printer.ts';

/** Changes are printed, with a checkpoint, at least this often. */
const PIECE_BYTES = 1024 * 1024;

/** To commit is to print, and to remember the checkpoint. */
export class PrintedOutput implements Output {
  readonly format: RecordFormat;
  readonly longestOpenMs = Number.POSITIVE_INFINITY;
  readonly #printer: Printer;
  readonly #onCommit: (checkpoint: Checkpoint) => void;

  constructor(format: RecordFormat, printer: Printer, onCommit: (checkpoint: Checkpoint) => void) {
    this.format = format;
    this.#printer = printer;
    this.#onCommit = onCommit;
  }

  get congested(): boolean {
    return this.#printer.congested || this.format.pending !== undefined;
  }

  get uncommittedBytes(): number {
    return this.#printer.uncommittedBytes;
  }

  /** What is held counts too, or a long run of small transactions would never be split. */
  get atomicBytes(): number {
    return PIECE_BYTES - this.uncommittedBytes;
  }

  async drain(): Promise<void> {
    await this.format.pending;
    await this.#printer.drain();
  }

  async commit(checkpoint: Checkpoint): Promise<void> {
    await this.format.pending;
    this.#printer.release();
    this.#onCommit(checkpoint);
    await this.#printer.drain();
  }

  offer(checkpoint: () => Checkpoint): Promise<void> {
    return this.commit(checkpoint());
  }
}
