import { liveColumn } from '../information-schema.ts';

export const quoted = (name: string) => `\`${name}\``;

/** A table as information_schema describes it. `id` is `db.table`. */
export type LiveTable = Awaited<ReturnType<typeof describeTable>>;

/** Undefined if there is no such table, and `'view'` for a view. */
export async function describeObject(connection, id: string, flavour: string) {
  const where = connection.format('WHERE table_schema = ? AND table_name = ?', id.split('.'));
  const [[found]] = await connection.query(`SELECT table_type kind FROM information_schema.tables ${where}`);
  if (found === undefined) return undefined;
  return found.kind === 'VIEW' ? 'view' : describeTable(connection, id, where, flavour);
}

async function describeTable(connection, id: string, where: string, flavour: string) {
  const [[columns, parts]] = await connection.query(`
    SELECT * FROM information_schema.columns ${where} ORDER BY ordinal_position;
    SELECT index_name name, non_unique plain, column_name part FROM information_schema.statistics ${where}
      ORDER BY seq_in_index`);
  const keys = [...new Set(parts.map(({ name }) => name))].sort().map((name) => {
    const own = parts.filter((part) => part.name === name);
    return { name, unique: Number(own[0].plain) === 0, columns: own.map(({ part }) => part) };
  });
  return {
    id,
    columns: columns.map((row) => liveColumn(row, { flavour })),
    primaryKey: keys.find(({ name }) => name === 'PRIMARY')?.columns,
    uniqueKeys: keys.filter(({ name, unique }) => unique && name !== 'PRIMARY'),
    plainKeys: keys.filter(({ unique }) => !unique),
  };
}

/** Each row as a list of values, which the server itself has put in the form that the records should have. */
export async function readRows(connection, { id, columns }: LiveTable): Promise<unknown[][]> {
  const [rows] = await connection.query({ sql: `SELECT ${columns.map(published)} FROM ${id}`, rowsAsArray: true });
  return rows.map((row) => row.map((value) => (Buffer.isBuffer(value) ? value.toString() : value)));
}

/** The records hold a stand-in for a date with a zero part. Those have tests of their own. */
export const ZERO_DATE = 'a zero date';

function published({ name, type, size }, index: number): string {
  const value = quoted(name);
  const dated = (sql: string) =>
    `IF(YEAR(${value}) * MONTH(${value}) * DAY(${value}) = 0 OR CONCAT(${value}) LIKE '0000%', '${ZERO_DATE}', ${sql})`;
  const micros = `TIMESTAMPDIFF(MICROSECOND, '1970-01-01', ${value})`;
  const forms: [RegExp, string][] = [
    [/^point$/, `TO_BASE64(ST_AsBinary(${value}))`],
    [/int$|^year$|^bit$/, `CAST(${value} AS SIGNED)`],
    [/float|double/, `${value} + 0e0`],
    [/^decimal$/, `CONCAT(${value} + 0)`],
    [/^date$/, dated(`DATEDIFF(${value}, '1970-01-01')`)],
    [/^datetime$/, dated(Number(size) > 3 ? micros : `${micros} DIV 1000`)],
    [/^timestamp$/, dated(`${micros} DIV 1000`)],
    [/^time$/, `TIME_TO_SEC(${value}) DIV 1 * 1000000 + IF(${value} < 0, -1, 1) * MICROSECOND(${value})`],
    [/binary|blob/, `LOWER(HEX(${value}))`],
  ];
  return `${forms.find(([types]) => types.test(type))?.[1] ?? `CONCAT(${value})`} AS c${index}`;
}

/** Whether a field's value in a record is the one that `readRows` gave. */
export function isSameValue({ type, labels, collation }, stored, value): boolean {
  if (stored === ZERO_DATE) return true;
  if (stored === null || value === null || value === undefined) return stored === value;
  // A column that was declared BOOLEAN is published as one.
  if (typeof value === 'boolean') return value === (Number(stored) !== 0);
  // A conversion to gbk may leave a label half a character, which the server shows differently in each place.
  if (labels && collation.startsWith('gbk') && stored.includes('?')) return typeof value === 'string';
  if (type === 'point') return value.wkb === stored;
  if (type === 'json') return JSON.stringify(JSON.parse(value)) === JSON.stringify(JSON.parse(stored));
  if (type === 'timestamp') return Date.parse(value) === Number(stored);
  if (type === 'float') return Math.fround(value) === Math.fround(stored);
  if (type === 'bit' && typeof value === 'string') {
    const bytes = Buffer.concat([Buffer.from(value, 'base64')], 8);
    return bytes.readBigInt64LE() === BigInt(stored);
  }
  const isNumber = /int$|^(year|bit|double|date|datetime|time)$/.test(type);
  return isNumber ? typeof value !== 'string' && Number(value) === Number(stored) : value === stored;
}

/** An SQL value that suits a column. Values differ between columns, so that a swap of two shows. */
export function valueFor({ type, labels, unsigned, nullable }, choose): string {
  const small = 1 + choose(99);
  if (nullable && choose(8) === 0) return 'NULL';
  if (labels) return String(1 + choose(labels.length || 1));
  if (type === 'point') return `POINT(${small}, 2)`;
  if (type === 'json') return `'[${small}]'`;
  if (type === 'year') return String(1950 + small);
  if (type === 'time') return `'12:${small % 60}:05.25'`;
  if (/date|timestamp/.test(type)) return `'20${10 + (small % 20)}-03-04 05:${small % 60}:07.125'`;
  if (/char|text|binary|blob/.test(type)) return `'${['', 'é', '中', '🦆'][choose(4)]}${small}'`;
  if (/int$/.test(type)) return String(unsigned ? 128 + small : small - 50);
  return type === 'bit' ? String(small) : `${small}.25`;
}
