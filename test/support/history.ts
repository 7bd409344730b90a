// The judge of "exactly once". It must share no code with src/.
import { isDeepStrictEqual } from 'node:util';
import type { KafkaAddress } from '../../dev/kafka.ts';
import type { KeyedTable } from './keyed-table.ts';
import { followTopic } from './topics.ts';

const PROBLEMS_SHOWN = 10;

const show = JSON.stringify;
const canonical = (row) => show(Object.entries(row).sort());
const summary = (problems: string[]) => `${problems.length} problems:\n${problems.slice(0, PROBLEMS_SHOWN).join('\n')}`;

/** Folds a topic's records, checking that each key has an `r` or `c`, then changes that chain, until a `d`. */
export class History {
  /** What no later record can put right. */
  readonly violations: string[] = [];
  #keys = new Map();
  #values = new Set();
  #tombstones;

  constructor({ tombstones = true } = {}) {
    this.#tombstones = tombstones;
  }

  add({ key, value, partition, offset }) {
    const id = show(key);
    const state = this.#keys.get(id) ?? { partition, row: null, owesTombstone: false, isNew: true };
    const problem = partition === state.partition ? this.#judge(state, key, value) : 'the key changed partition';
    if (problem) this.violations.push(`key ${id} at ${partition}:${offset}: ${problem}`);
    const row = value?.after ?? null;
    this.#keys.set(id, { partition, row, owesTombstone: this.#tombstones && value?.op === 'd', isNew: false });
    if (row?.val === undefined) return;
    if (this.#values.has(row.val)) this.violations.push(`key ${id}: the write of ${row.val} came twice`);
    this.#values.add(row.val);
  }

  #judge({ row, owesTombstone, isNew }, key, value) {
    if (value === null) return owesTombstone ? undefined : 'a tombstone that follows no delete';
    if (owesTombstone) return 'the delete before this has no tombstone';
    const { op, before, after } = value;
    if (!['r', 'c', 'u', 'd'].includes(op)) return `unknown op ${op}`;
    if ((op === 'd') !== (after === null)) return `${op} with after ${show(after)}`;
    if (op === 'r' && !isNew) return 'r after the history had begun';
    if ((op === 'u' || op === 'd') && row === null) return `${op} of a row that is not there`;
    if (op === 'c' && row !== null) return 'c of a row that is there';
    if (!isDeepStrictEqual(before, row)) return `${op} has before ${show(before)}, but the row was ${show(row)}`;
    const image = after ?? before;
    if (Object.keys(key).some((column) => key[column] !== image[column])) return `the row is ${show(image)}`;
  }

  /** How the fold differs from the table's `rows`, and which `written` values it never saw. */
  differences(rows, written: number[] = []) {
    const missing = new Set(rows.map(canonical));
    const problems: string[] = [];
    for (const [id, { row, owesTombstone }] of this.#keys) {
      if (owesTombstone) problems.push(`key ${id}: the last delete has no tombstone`);
      if (row && !missing.delete(canonical(row))) problems.push(`only in the topic: ${canonical(row)}`);
    }
    for (const row of missing) problems.push(`only in the table: ${row}`);
    for (const value of written) if (!this.#values.has(value)) problems.push(`the write of ${value} never came`);
    return problems;
  }
}

/** Everything wrong with `records` as the whole history of a table that now holds `rows`. */
export function historyProblems(records, rows, { written = [], tombstones = true } = {}) {
  const history = new History({ tombstones });
  for (const record of records) history.add(record);
  return [...history.violations, ...history.differences(rows, written)];
}

/**
 * Once writes have stopped: waits until the topic, folded, equals the table, and fails at the first broken history.
 * `written` lists values that must each appear, which holds for those written after the snapshot. Returns the records.
 */
export async function expectExactHistory(
  kafka: KafkaAddress,
  topic: string,
  table: KeyedTable,
  { written = [], tombstones = true, timeoutMs = 120_000 } = {},
) {
  const follower = followTopic(kafka, topic);
  const history = new History({ tombstones });
  let folded = 0;

  async function catchUp() {
    const rows = await table.readRows();
    let differences;
    await follower.until(
      (records) => {
        if (differences && folded === records.length) return false;
        while (folded < records.length) history.add(records[folded++]);
        if (history.violations.length > 0) throw new Error(`${topic} has ${summary(history.violations)}`);
        differences = history.differences(rows, written);
        return differences.length === 0;
      },
      { timeoutMs, what: () => `${topic} to equal its table; ${summary(differences)}` },
    );
  }

  await catchUp();
  // One last write flushes out any repeats that were still on their way when the two first agreed.
  await table.database.query(`UPDATE ${table.name} SET val = ? ORDER BY val LIMIT 1`, [table.nextValue()]);
  await catchUp();
  await follower.stop();
  return follower.records;
}
