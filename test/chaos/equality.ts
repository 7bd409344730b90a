// Judges what a topic ends with, whatever its history. It imports nothing.

interface Row {
  id: string | number;
  token: string;
  balance?: number;
}

interface Published {
  table: string;
  key: { id: string | number } | null;
  value: { before: Row | null; after: Row | null } | null;
}

const textOf = ({ id, token, balance }: Row) => JSON.stringify([id, token, balance]);

/**
 * One line for each row that a table and its topic do not hold equally often. With a key, the last record counts.
 * Without one, each `after` adds a copy of a row and each `before` removes one, if there is one.
 */
export function inequalities(records: Published[], rows: Record<string, Row[]>) {
  return Object.entries(rows).flatMap(([table, held]) => {
    const surplus = new Map<string, number>();
    const count = (row: Row | null | undefined, change: number) =>
      row && surplus.set(textOf(row), (surplus.get(textOf(row)) ?? 0) + change);
    const lastOfKey = new Map();
    for (const { key, value } of records.filter((record) => record.table === table)) {
      if (key !== null) lastOfKey.set(key.id, value?.after);
      else {
        if (value?.before && surplus.get(textOf(value.before)) > 0) count(value.before, -1);
        count(value?.after, 1);
      }
    }
    for (const row of lastOfKey.values()) count(row, 1);
    for (const row of held) count(row, -1);
    return [...surplus]
      .filter(([, copies]) => copies !== 0)
      .map(
        ([row, copies]) => `${table}: the topic has ${Math.abs(copies)} too ${copies > 0 ? 'many' : 'few'} of ${row}`,
      );
  });
}
