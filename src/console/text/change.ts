import type { RecordContent } from '../rest/answers.ts';

type Row = Readonly<Record<string, unknown>>;

const OPERATIONS = { r: 'read', c: 'insert', u: 'update', d: 'delete', t: 'truncate' } as const;

/** What a record says, whether it is Debezium's envelope, a flattened row or anything else. */
export interface Change {
  readonly kind: (typeof OPERATIONS)[keyof typeof OPERATIONS] | 'tombstone' | 'record';
  /** Its table, or else its topic. */
  readonly subject: string;
  readonly before: Row | undefined;
  readonly after: Row | undefined;
  readonly columns: readonly string[];
  readonly changed: readonly string[];
}

function rowOf(value: unknown): Row | undefined {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Row) : undefined;
}

const kindOf = (op: unknown) => Object.entries(OPERATIONS).find(([code]) => code === op)?.[1];

export function changeOf({ topic, value }: RecordContent): Change {
  const fields = rowOf(value?.readable);
  const source = rowOf(fields?.source);
  const operation = source && kindOf(fields?.op);
  const [before, after] = operation ? [rowOf(fields?.before), rowOf(fields?.after)] : [undefined, fields];
  const columns = Object.keys({ ...before, ...after });
  const differs = (column: string) => JSON.stringify(before?.[column]) !== JSON.stringify(after?.[column]);
  return {
    kind: value === null ? 'tombstone' : (operation ?? kindOf(fields?.__op) ?? 'record'),
    subject: operation && source.table ? `${source.db}.${source.table}` : topic,
    before,
    after,
    columns,
    changed: before && after ? columns.filter(differs) : [],
  };
}

export function cellText(value: unknown): string {
  if (value === null) return 'NULL';
  if (value === '') return 'empty';
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}

export function keyText({ key }: RecordContent): string {
  if (key === null) return '';
  const fields = Object.entries(rowOf(key.readable) ?? { key: key.readable });
  return fields.map(([name, value]) => `${name} ${cellText(value)}`).join(', ');
}
