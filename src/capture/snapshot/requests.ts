import type { TableName } from '../../schema/table.ts';
import type { SnapshotRequest, StoredSnapshot } from '../state.ts';

/** The running request, then those that wait behind it. */
export function requestsOf(stored: StoredSnapshot | undefined): SnapshotRequest[] {
  return stored === undefined ? [] : [{ command: stored.command, where: stored.where }, ...(stored.queued ?? [])];
}

/** A snapshot that begins with the first of `requests`, of a table whose topic may have records. */
export function snapshotFor(
  { database, name }: TableName,
  [first, ...queued]: readonly SnapshotRequest[],
): StoredSnapshot {
  return { database, name, ...first, published: true, done: [], queued: queued.length > 0 ? queued : undefined };
}

/** How many tables each command still waits for. The id `undefined` stands for the first snapshot. */
export class CommandCounts {
  readonly #counts = new Map<string | undefined, number>();

  tablesOf(command: string | undefined): number {
    return this.#counts.get(command) ?? 0;
  }

  ids(): (string | undefined)[] {
    return [...this.#counts.keys()];
  }

  /** One table's requests have changed. */
  replace(before: StoredSnapshot | undefined, after: StoredSnapshot | undefined): void {
    for (const { command } of requestsOf(after)) this.#counts.set(command, this.tablesOf(command) + 1);
    for (const { command } of requestsOf(before)) {
      const left = this.tablesOf(command) - 1;
      if (left > 0) this.#counts.set(command, left);
      else this.#counts.delete(command);
    }
  }
}
