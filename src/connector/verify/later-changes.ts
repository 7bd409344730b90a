import { type BucketFile, Cursor } from './bucket-file.ts';
import type { Entry } from './entry.ts';
import type { Shadow } from './shadow.ts';

/** The changes that the task has published since the cut. */
export class LaterChanges {
  readonly #file: BucketFile;
  readonly #shadow: Shadow;
  readonly #signal: AbortSignal;

  /** `shadow` notes them in `file`. */
  constructor(file: BucketFile, shadow: Shadow, signal: AbortSignal) {
    this.#file = file;
    this.#shadow = shadow;
    this.#signal = signal;
  }

  /** Each call of the answer gives `visit`, in order, those of the bucket's changes that it has not had yet. */
  follow(bucket: number, visit: (change: Entry) => unknown): () => Promise<void> {
    const cursor = new Cursor();
    return async () => {
      await this.#shadow.pending;
      await this.#file.visit(bucket, (change) => void visit(change), this.#signal, cursor);
      this.#signal.throwIfAborted();
    };
  }
}
