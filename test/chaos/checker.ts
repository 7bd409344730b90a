// Judges one connector's whole history. It imports nothing, and believes nothing that a record says of its source.

/** A write as its writer noted it. A delete has no token. */
interface Write {
  table: string;
  id: string | number;
  token: string | null;
  transaction: number;
  beganAt: number;
}

/** A committed record, with the broker's times for its append and for the marker that committed it. */
interface Published {
  table: string;
  partition: number;
  offset: number;
  appendedAt: number;
  committedAt: number;
  key: { id: string | number } | null;
  value: { op: string; before: Row | null; after: Row | null } | null;
}

interface Row {
  id: string | number;
  token: string;
  balance?: number;
}

/** What a connector has said of a topic: that it may lack deletes, or any change. */
export type Doubt = 'deletes' | 'changes';

export interface Evidence {
  /** Each key's writes are in their true order. */
  journal: Write[];
  committed: Set<number>;
  /** In order within each partition. */
  records: Published[];
  /** What each table holds at the end. */
  rows: Record<string, Row[]>;
  bankTotal: number;
}

/** A source transaction that has waited this long for Kafka may be split: 30% of the run's `transaction.timeout.ms`. */
const LONGEST_WAIT_MS = 3000;

const nameOf = (table: string, id: unknown) => `${table}/${id}`;

function groupBy<Item, Key>(items: Item[], keyOf: (item: Item) => Key) {
  const groups = new Map<Key, Item[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return groups;
}

/**
 * All of a transaction's records are appended before any of its markers, and all its markers before the same producer's
 * next transaction can begin. So records are of one transaction if their spans from append to marker overlap.
 * Two transactions that touch within a millisecond count as one, which can hide a fault but not invent one.
 */
function kafkaTransactions(records: Published[]) {
  const transactions: Published[][] = [];
  let endsAt = Number.NEGATIVE_INFINITY;
  for (const record of records.toSorted((a, b) => a.appendedAt - b.appendedAt)) {
    if (record.appendedAt > endsAt) transactions.push([]);
    transactions.at(-1).push(record);
    endsAt = Math.max(endsAt, record.committedAt);
  }
  return transactions;
}

/**
 * A key's records must be its committed writes, one for one and in order, from some write to the last. The writes
 * before that one must be old enough for the snapshot to stand for them. Returns the first fault as `[kind, detail]`.
 */
function faultOfKey(writes: Write[], all: Published[], snapshotEndedAt: number) {
  if (all.some(({ partition }) => partition !== all[0].partition)) return ['reordered', 'it is on two partitions'];
  if (
    all.some(({ value }, n) => (value === null) !== (all[n - 1]?.value?.op === 'd')) ||
    all.at(-1)?.value?.op === 'd'
  ) {
    return ['broken', 'its deletes and tombstones are not in pairs'];
  }
  const changes = all.filter(({ value }) => value).map(({ value }) => value);
  const tokens = changes.map(({ after }) => after?.token ?? null);
  const stored = tokens.filter(Boolean);
  const stranger = stored.find((token) => !writes.some((write) => write.token === token));
  if (stranger) return ['uncommitted', `no committed write stored ${stranger}`];
  if (new Set(stored).size < stored.length) return ['doubled', `its records are ${tokens}`];

  const first = changes.length === 0 ? writes.length : writes.findIndex(({ token }) => token && token === tokens[0]);
  const due = writes.slice(Math.max(first, 0)).map(({ token }) => token);
  if (due.length !== tokens.length || due.some((token, n) => token !== tokens[n])) {
    const kind = tokens.length < due.length ? 'lost' : tokens.length > due.length ? 'doubled' : 'reordered';
    return [kind, `its records are ${tokens}, and its writes ${writes.map(({ token }) => token)}`];
  }
  const isRead = changes[0]?.op === 'r';
  if (!isRead && writes[first - 1]?.token) return ['lost', `no record has ${writes[first - 1].token}`];
  const late = writes.slice(0, first).find(({ beganAt }) => beganAt > snapshotEndedAt);
  if (late) return ['lost', `no record has ${late.token ?? 'a delete'}, written after the snapshot`];

  for (const [n, { op, before, after }] of changes.entries()) {
    const previous = tokens[n - 1] ?? null;
    const expected = n === 0 && isRead ? 'r' : after === null ? 'd' : previous === null ? 'c' : 'u';
    if (op !== expected || (before?.token ?? null) !== previous) {
      return ['broken', `after ${previous} comes "${op}" from ${before?.token}`];
    }
  }
  return undefined;
}

/** What no loss explains: a record that no committed write made, or a streamed change that is repeated or late. */
function faultOfDoubtedKey(writes: Write[], published: Published[]) {
  let previous = -1;
  for (const { value } of published) {
    if (!value?.after) continue;
    const { token } = value.after;
    const place = writes.findIndex((write) => write.token === token);
    if (place < 0) return ['uncommitted', `no committed write stored ${token}`];
    if (place < previous) return ['reordered', `${token} comes after ${writes[previous].token}`];
    if (value.op === 'r') continue;
    if (place === previous) return ['doubled', `${token} is streamed twice`];
    previous = place;
  }
  return undefined;
}

function checkBank(transactions: Published[][], total: number, report) {
  const isAccount = ({ table }) => table === 'accounts';
  const complete = transactions.findLastIndex((records) => records.some((it) => isAccount(it) && it.value?.op === 'r'));
  const balances = new Map();
  for (const [n, records] of transactions.entries()) {
    for (const { value } of records.filter(isAccount)) balances.set(value.after.id, value.after.balance);
    const sum = [...balances.values()].reduce((a, b) => a + b, 0);
    if (n >= complete && sum !== total) report('unbalanced', `the bank holds ${sum} after Kafka transaction ${n}`);
  }
}

/**
 * Without `atomic`, source transactions may be split, and are only counted. `doubts` is given only after an action that
 * can lose changes. It names the tables of which the connector has said so; all others must still be exact.
 */
export function check(
  { journal, committed, records, rows, bankTotal }: Evidence,
  { atomic = true, doubts }: { atomic?: boolean; doubts?: Record<string, Doubt> } = {},
) {
  const violations: { kind: string; detail: string }[] = [];
  const report = (kind: string, detail: string) => violations.push({ kind, detail });
  const transactions = kafkaTransactions(records);
  const transactionOf = new Map(transactions.flatMap((members, n) => members.map((record) => [record, n])));
  const snapshotEnds: Record<string, number> = {};
  for (const { table, value, committedAt } of records) {
    if (value?.op === 'r') snapshotEnds[table] = Math.max(snapshotEnds[table] ?? 0, committedAt);
  }

  const lasting = journal.filter(({ transaction }) => committed.has(transaction));
  const writesOf = groupBy(lasting, ({ table, id }) => nameOf(table, id));
  const recordsOf = groupBy(records, ({ table, key, value }) =>
    nameOf(table, (key ?? value?.after ?? value?.before)?.id),
  );
  const rowOf = new Map(Object.entries(rows).flatMap(([table, all]) => all.map((it) => [nameOf(table, it.id), it])));
  const differing = new Set<string>();
  const recordsOfSource = new Map<number, Published[]>();
  for (const name of new Set([...writesOf.keys(), ...recordsOf.keys(), ...rowOf.keys()])) {
    const [writes, published] = [writesOf.get(name) ?? [], recordsOf.get(name) ?? []];
    const [table] = name.split('/');
    const doubt = doubts?.[table];
    const fault = doubt
      ? faultOfDoubtedKey(writes, published)
      : faultOfKey(writes, published, snapshotEnds[table] ?? 0);
    const [last, row] = [published.at(-1)?.value?.after, rowOf.get(name)];
    const differs = last?.token !== row?.token || last?.balance !== row?.balance;
    const excused = doubt === 'changes' || (doubt === 'deletes' && row === undefined);
    if (differs) differing.add(table);
    if (fault) report(fault[0], `${name}: ${fault[1]}`);
    else if (differs && !excused) {
      report('differs', `${name}: the topic ends with ${JSON.stringify(last)}, the table has ${JSON.stringify(row)}`);
    } else if (!doubt) {
      const changes = published.filter(({ value }) => value);
      for (const [n, record] of changes.entries()) {
        const { transaction } = writes[writes.length - changes.length + n];
        if (record.value.op === 'r') continue;
        if (!recordsOfSource.get(transaction)?.push(record)) recordsOfSource.set(transaction, [record]);
      }
    }
  }

  for (const table of doubts ? differing : []) {
    if (doubts[table]) continue;
    violations.unshift({ kind: 'unwarned', detail: `${table}: the topic differs, with no warning and no failed task` });
  }

  const split = [...recordsOfSource]
    .map(([id, members]) => ({ id, members, places: new Set(members.map((it) => transactionOf.get(it))) }))
    .filter(({ places }) => places.size > 1);
  const hasWaited = ({ members }) =>
    Math.min(...members.map((it) => it.committedAt)) - Math.min(...members.map((it) => it.appendedAt)) >=
    LONGEST_WAIT_MS;
  if (atomic) {
    for (const { id, places } of split.filter((it) => !hasWaited(it)))
      report('split', `source transaction ${id} is in Kafka transactions ${[...places]}`);
    if (!doubts?.accounts) checkBank(transactions, bankTotal, report);
  }
  return {
    violations,
    differing: [...differing],
    snapshotEndedAt: Math.max(...Object.values(snapshotEnds)),
    counts: {
      records: records.length,
      'source transactions committed': committed.size,
      'writes rolled back': journal.length - lasting.length,
      'Kafka transactions': transactions.length,
      'source transactions split as configured': atomic ? 0 : split.length,
      'source transactions split by a slow Kafka': atomic ? split.filter(hasWaited).length : 0,
    },
  };
}
