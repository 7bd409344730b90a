import { qualifiedName } from '../../schema/table.ts';
import type { Warnings } from '../../warnings.ts';
import type { StoredSnapshot } from '../state.ts';
import { MOST_STREAMED_ROWS } from './streamed-rows.ts';

const CONDITIONS = ['snapshot-stuck', 'snapshot-outpaced', 'snapshot-holds-stream', 'snapshot-repeats-rows'] as const;
type Condition = (typeof CONDITIONS)[number];

/** What one table's snapshot has to say. Its conditions end with it. */
export class SnapshotWarnings {
  readonly #warnings: Warnings;
  readonly #table: string;
  readonly #subject: string | undefined;

  constructor(warnings: Warnings, stored: StoredSnapshot) {
    this.#warnings = warnings;
    this.#table = qualifiedName(stored);
    this.#subject = stored.command;
  }

  stuck(cause: string, remedy: string, tries?: number): void {
    const count = tries === undefined ? '' : ` in ${tries} tries`;
    this.#raise('snapshot-stuck', `The read of ${this.#table} has made no progress${count}. ${cause}`, remedy);
  }

  outpaced(): void {
    this.#raise(
      'snapshot-outpaced',
      `The unread part of ${this.#table} grows nearly as fast as it is read, or faster, so its snapshot may take very long.`,
      'Raise snapshot.max.rows.per.second or snapshot.max.threads.',
    );
  }

  holdsStream(): void {
    this.#raise(
      'snapshot-holds-stream',
      `${this.#table} cannot be split into chunks, so the changes of all tables wait while it is being published.`,
      'It passes by itself. To avoid it, give the table a primary key of whole columns, or set scan.incremental.snapshot.chunk.key-column.',
    );
  }

  repeatsRows(): void {
    this.#raise(
      'snapshot-repeats-rows',
      `The snapshot of ${this.#table} may publish again some rows that the stream has published. ` +
        `More than ${MOST_STREAMED_ROWS} rows were written ahead of it, or DDL changed the table's key.`,
      'Consumers that treat each record as an event should drop repeats by their id.',
    );
  }

  /** Without a key, a consumer cannot tell a repeated row from an identical one. */
  repeatedKeylessRows(): void {
    this.#warnings.markDrift({
      code: 'keyless-rows-repeated',
      table: this.#table,
      message: `${this.#table} has no key, and its snapshot publishes some rows a second time, so its topic holds more rows than the table.`,
      remedy: "Give the table a key or a chunk column. Then delete its topic and reset the connector's offsets.",
    });
  }

  stopped(): void {
    this.#warnings.markDrift({
      code: 'snapshot-stopped',
      table: this.#table,
      message: `The first snapshot of ${this.#table} was stopped, so its topic lacks the rows that were not read.`,
      remedy: 'Run tailrace verify NAME --repair to publish them.',
    });
  }

  clear(code: Condition): void {
    this.#warnings.clear({ code, table: this.#table, subject: this.#subject });
  }

  clearAll(): void {
    for (const code of CONDITIONS) this.clear(code);
  }

  #raise(code: Condition, message: string, remedy: string): void {
    this.#warnings.raise({ code, message, remedy, table: this.#table, subject: this.#subject });
  }
}
