import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { Warnings } from '../../warnings.ts';
import { keylessRowsRepeated, snapshotStopped } from '../definitions/drifts.ts';
import type { StoredSnapshot } from '../state.ts';
import { MOST_STREAMED_ROWS } from './streamed-rows.ts';

const CONDITIONS = ['snapshot-stuck', 'snapshot-outpaced', 'snapshot-holds-stream', 'snapshot-repeats-rows'] as const;
type Condition = (typeof CONDITIONS)[number];

/** What one table's snapshot has to say. Its conditions end with it. */
export class SnapshotWarnings {
  readonly #warnings: Warnings;
  readonly #name: TableName;
  readonly #table: string;
  readonly #subject: string | undefined;

  constructor(warnings: Warnings, stored: StoredSnapshot) {
    this.#warnings = warnings;
    this.#name = stored;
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

  repeatedKeylessRows(): void {
    this.#warnings.markDrift(keylessRowsRepeated(this.#name));
  }

  stopped(): void {
    this.#warnings.markDrift(snapshotStopped(this.#name, 'it was stopped'));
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
