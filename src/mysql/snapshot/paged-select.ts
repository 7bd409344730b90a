import type { RawSelect } from './raw-select.ts';
import { SpooledSelect } from './spooled-select.ts';
import type { ChunkRows, Pages } from './table-scan.ts';

export interface PagedParts {
  readonly pageRows: number;
  readonly pageBytes: number;
  readonly signal: AbortSignal;
  /** Set if the SELECT stops writers while it runs, and so must not wait for its pages to be asked for. */
  readonly spoolDirectory: string | undefined;
  start(): Promise<RawSelect>;
  /** Called once, when the connection is no longer needed. It never rejects. */
  finish(): Promise<void>;
  /** Throws, unless the error means that the table was altered. */
  expectAltered(error: unknown): Promise<void>;
}

/** Hands out one SELECT a page at a time. */
export class PagedSelect implements Pages {
  readonly #parts: PagedParts;
  #select: RawSelect | SpooledSelect | undefined;
  #closed = false;
  #ahead: ChunkRows | undefined;
  #finished: Promise<void> | undefined;
  #failure: { readonly error: unknown } | undefined;

  constructor(parts: PagedParts) {
    this.#parts = parts;
  }

  /** Starts the SELECT now, and keeps its first page for `next`. */
  async prefetch(): Promise<void> {
    this.#ahead = await this.#fetch();
  }

  async next(): Promise<ChunkRows | undefined | 'altered'> {
    const ahead = this.#ahead;
    this.#ahead = undefined;
    try {
      return ahead ?? (await this.#fetch());
    } catch (error) {
      this.#failure = { error };
      await this.close();
      this.#parts.signal.throwIfAborted();
      await this.#parts.expectAltered(error);
      return 'altered';
    }
  }

  close(): Promise<void> {
    this.#ahead?.release();
    this.#ahead = undefined;
    if (!this.#closed) this.#select?.abandon();
    this.#closed = true;
    return this.#finish();
  }

  #finish(): Promise<void> {
    this.#finished ??= this.#parts.finish();
    return this.#finished;
  }

  async #start(): Promise<RawSelect | SpooledSelect> {
    const { start, spoolDirectory } = this.#parts;
    const select = await start();
    return spoolDirectory === undefined ? select : new SpooledSelect(select, spoolDirectory, () => void this.#finish());
  }

  async #fetch(): Promise<ChunkRows | undefined> {
    const { pageRows, pageBytes } = this.#parts;
    // A read that broke off must never look like one that ended.
    if (this.#failure !== undefined) throw this.#failure.error;
    if (this.#select?.over) return undefined;
    if (this.#closed) throw new Error('a page was asked of a closed read');
    this.#select ??= await this.#start();
    const page = await this.#select.page(({ count, bytes }) => count >= pageRows || bytes >= pageBytes);
    if (this.#select.over) await this.close();
    return page.count === 0 ? undefined : page;
  }
}
