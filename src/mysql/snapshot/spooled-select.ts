import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { TailraceError } from '../../errors.ts';
import type { PacketRows } from './packet-rows.ts';
import type { RawSelect } from './raw-select.ts';

/**
 * A SELECT on an engine such as MyISAM holds the table's read lock, and so stops every writer, until its last row has
 * been sent. So all but its first page are taken as fast as the server gives them, into a file, and handed out from there.
 * The file is unlinked at once, so no crash leaves rows on disk.
 */
export class SpooledSelect {
  readonly #select: RawSelect;
  readonly #directory: string;
  readonly #onTaken: () => void;
  readonly #lengths: number[] = [];
  #taken: Promise<void> | undefined;
  #file: FileHandle | undefined;
  #pagesGiven = 0;
  #offset = 0;

  /** `onTaken` is called when the server has sent its last row. */
  constructor(select: RawSelect, directory: string, onTaken: () => void) {
    this.#select = select;
    this.#directory = directory;
    this.#onTaken = onTaken;
  }

  /** The last page has been handed out. */
  over = false;

  async page(isFull: (page: PacketRows) => boolean): Promise<PacketRows> {
    if (this.#taken === undefined) {
      const first = await this.#select.page(isFull);
      this.over = this.#select.over;
      this.#taken = this.over ? Promise.resolve() : this.#takeRest(isFull);
      // A failure is reported with the next page.
      this.#taken.catch(() => this.#select.abandon());
      return first;
    }
    await this.#taken;
    const bytes = Buffer.allocUnsafe(this.#lengths[this.#pagesGiven++]!);
    const { bytesRead } = await this.#onDisk(this.#file!.read(bytes, 0, bytes.length, this.#offset));
    if (bytesRead < bytes.length) throw new Error('a spooled page was cut short');
    this.#offset += bytes.length;
    this.over = this.#pagesGiven === this.#lengths.length;
    return this.#select.restore(bytes);
  }

  abandon(): void {
    this.#select.abandon();
    const close = () => this.#file?.close();
    this.#taken?.then(close, close).catch(() => {});
  }

  async #takeRest(isFull: (page: PacketRows) => boolean): Promise<void> {
    const path = join(this.#directory, `tailrace-${randomUUID()}.spill`);
    const file = await this.#onDisk(open(path, 'wx+', 0o600));
    this.#file = file;
    await this.#onDisk(unlink(path));
    do {
      const page = await this.#select.page(isFull);
      const bytes = page.serialise();
      page.release();
      await this.#onDisk(file.writeFile(bytes));
      this.#lengths.push(bytes.length);
    } while (!this.#select.over);
    this.#onTaken();
  }

  #onDisk<Result>(work: Promise<Result>): Promise<Result> {
    return work.catch((error: NodeJS.ErrnoException) => {
      const message = `the rows of a table without transactions cannot be kept in ${this.#directory} (${error.code}).`;
      throw new TailraceError('SpillError', message, {
        remedy: "Make room there for the whole table, or set the worker's spill.directory to a larger directory.",
      });
    });
  }
}
