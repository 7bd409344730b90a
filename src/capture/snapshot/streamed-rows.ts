import { createHash } from 'node:crypto';
import type { TableName } from '../../schema/table.ts';
import type { StoredStreamedRows } from '../state.ts';

/** A commit stores again each page that has changed, so pages are small. */
const PAGE_ROWS = 128;
/** About 15 MB of memory, and 2.5 MB in the state topic. */
export const MOST_STREAMED_ROWS = 100_000;
/** 22 characters of base64. */
const DIGEST_BYTES = 16;

interface Page {
  readonly number: number;
  readonly digests: string[];
  stored: StoredStreamedRows | undefined;
}

/** It keeps keys and rows out of the state topic, and gives all of them one size. */
export function digestOf(identity: string | Buffer): string {
  return createHash('sha256').update(identity).digest().toString('base64url', 0, DIGEST_BYTES);
}

/**
 * The rows that the stream has published ahead of their table's snapshot, and that the snapshot must therefore leave
 * out. It is a multiset of digests, since a table without a key may hold identical rows. A deleted row leaves it, so it
 * stays empty for an outbox whose rows are deleted at once.
 */
export class StreamedRows {
  readonly #table: TableName;
  readonly #pages = new Set<Page>();
  /** For each digest, the page of each of its copies. */
  readonly #copies = new Map<string, Page[]>();
  #basis: string;
  #size = 0;
  #last: Page | undefined;

  constructor({ database, name }: TableName, stored: readonly StoredStreamedRows[]) {
    this.#table = { database, name };
    this.#basis = stored[0]?.basis ?? '';
    for (const entry of stored.toSorted((a, b) => a.page - b.page)) {
      const page = this.#addPage(entry.page);
      for (const digest of entry.digests) this.#put(page, digest);
      page.stored = entry;
    }
  }

  get size(): number {
    return this.#size;
  }

  get stored(): StoredStreamedRows[] {
    return [...this.#pages].map((page) => {
      page.stored ??= { ...this.#table, page: page.number, basis: this.#basis, digests: [...page.digests] };
      return page.stored;
    });
  }

  /** `basis` says what digests are made of from now on. False if rows had to be forgotten, since DDL has changed that. */
  rebase(basis: string): boolean {
    const intact = this.#size === 0 || basis === this.#basis;
    this.#basis = basis;
    if (intact) return true;
    this.#pages.clear();
    this.#copies.clear();
    this.#size = 0;
    this.#last = undefined;
    return false;
  }

  count(digest: string): number {
    return this.#copies.get(digest)?.length ?? 0;
  }

  /** False if there is no room. */
  add(digest: string): boolean {
    if (this.#size >= MOST_STREAMED_ROWS) return false;
    const last = this.#last;
    this.#put(
      last !== undefined && last.digests.length < PAGE_ROWS ? last : this.#addPage((last?.number ?? -1) + 1),
      digest,
    );
    return true;
  }

  /** Takes one copy out. False if there is none. */
  delete(digest: string): boolean {
    const copies = this.#copies.get(digest);
    const page = copies?.pop();
    if (page === undefined) return false;
    if (copies?.length === 0) this.#copies.delete(digest);
    page.digests.splice(page.digests.indexOf(digest), 1);
    page.stored = undefined;
    if (page.digests.length === 0) this.#pages.delete(page);
    this.#size--;
    return true;
  }

  #addPage(number: number): Page {
    this.#last = { number, digests: [], stored: undefined };
    return this.#last;
  }

  #put(page: Page, digest: string): void {
    page.digests.push(digest);
    page.stored = undefined;
    this.#pages.add(page);
    if (!this.#copies.get(digest)?.push(page)) this.#copies.set(digest, [page]);
    this.#size++;
  }
}
