import { createHash } from 'node:crypto';
import type { JsonObject } from '../config/input/json.ts';
import { maskSecrets } from '../config/secrets.ts';
import type { RawConfig } from '../config/sources.ts';
import type { TaskOutputs } from '../connector/task.ts';
import { nameList } from '../mysql/finding.ts';
import type { WarningCode } from '../warning-codes.ts';
import type { Warning } from '../warnings.ts';
import type { StoredConnector } from './config-state.ts';
import { packList, type TextRow, unpackList } from './packed-list.ts';
import type { WorkerParts } from './worker-parts.ts';

export const DUPLICATE_CODE: WarningCode = 'duplicate-connector';

/** It is made of the masked config, so it tells nothing of a password. */
function digestOf(config: RawConfig): string {
  const options = Object.entries(maskSecrets(config)).sort(([a], [b]) => (a < b ? -1 : 1));
  return createHash('sha256').update(JSON.stringify(options)).digest('hex').slice(0, 16);
}

function memoized<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key)!;
  };
}

const configDigest = memoized(digestOf);
const rowsOf = memoized(
  (note: JsonObject) => new Map(unpackList(note.tables, 2).map((row) => [JSON.stringify(row), row])),
);
const sharedRows = memoized((own: JsonObject) =>
  memoized((other: JsonObject) => [...rowsOf(own)].filter(([key]) => rowsOf(other).has(key)).map(([, row]) => row)),
);

function duplicateWarning(other: string, shared: readonly TextRow[], since: number): Warning {
  const pairs = shared.map(([table, topic]) => `${table} to ${topic}`);
  return {
    code: DUPLICATE_CODE,
    subject: other,
    message: `Connector "${other}" also writes ${nameList(pairs)}, from the same server. When both run, each change is published twice.`,
    remedy: 'Delete one of the two connectors, or give it other tables or other topics.',
    since,
  };
}

/**
 * Finds the connectors that write the same table of one server to one topic. Configs cannot show that, since a server
 * has many names and transforms route records. So each task stores what it has found, which holds until its config changes.
 */
export class Duplicates {
  readonly #parts: Pick<WorkerParts, 'configs' | 'statuses'>;

  constructor(parts: Pick<WorkerParts, 'configs' | 'statuses'>) {
    this.#parts = parts;
  }

  /** Takes the outputs of a task that runs with `connector`'s config. */
  report({ name, config }: StoredConnector, { server, tables }: TaskOutputs): void {
    const { configs, statuses } = this.#parts;
    if (!configs.connectors.has(name)) return;
    const rows = tables.map(({ table, topic }) => [table, topic]).sort();
    const outputs = { config: configDigest(config), server, tables: packList(rows) };
    const stored = statuses.notes.of(name).get('outputs');
    const isSame = stored?.server === server && stored.tables === outputs.tables;
    if (isSame && stored.config === outputs.config) return;
    statuses.notes.put(name, 'outputs', { ...outputs, since: isSame ? stored.since : Date.now() });
  }

  /** One warning for each other connector, whatever the states of the two. */
  of(name: string): Warning[] {
    const own = this.#outputsOf(name);
    if (own === undefined) return [];
    return [...this.#parts.configs.connectors.keys()].flatMap((other) => {
      const theirs = other === name ? undefined : this.#outputsOf(other);
      if (theirs === undefined || theirs.server !== own.server) return [];
      const shared = sharedRows(own)(theirs);
      const since = Math.max(Number(own.since) || 0, Number(theirs.since) || 0);
      return shared.length > 0 ? [duplicateWarning(other, shared, since)] : [];
    });
  }

  /** The connector is to run, but its task has yet to say what it writes under the present config. */
  readonly isPending = (name: string): boolean =>
    this.#parts.configs.connectors.get(name)?.target === 'STARTED' && this.#outputsOf(name) === undefined;

  #outputsOf(name: string): JsonObject | undefined {
    const stored = this.#parts.configs.connectors.get(name);
    const outputs = this.#parts.statuses.notes.of(name).get('outputs');
    return stored !== undefined && outputs?.config === configDigest(stored.config) ? outputs : undefined;
  }
}
