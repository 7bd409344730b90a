// A decoded row and the server's own answer, brought to one form that can be compared.

const TEXTS = /^(char|varchar|.*text|uuid|inet4|inet6|enum|set)$/;
const INTEGERS = /^(tinyint|smallint|mediumint|int|bigint|year|decimal)$/;
const TEMPORALS = /^(date|time|datetime|timestamp)$/;

export function shown(codec, row) {
  return Object.fromEntries(codec.table.columns.map((column, i) => [column.name, shownValue(column, row, i)]));
}

function shownValue({ type, labels }, row, i) {
  if (row.isNull[i]) return null;
  const number = row.number[i];
  const integer = () => (Number.isNaN(number) ? row.big[i] : BigInt(number));
  const slice = () => row.bytes[i].subarray(row.start[i], row.end[i]);
  if (INTEGERS.test(type) || type === 'bit') return String(integer());
  if (type === 'float' || type === 'double' || type === 'time' || type === 'date') return number;
  if (type === 'datetime' || type === 'timestamp') return [number, row.micros[i]];
  if (type === 'enum') return number === 0 ? '' : labels[number - 1];
  if (type === 'set') return labels.filter((_, bit) => (integer() >> BigInt(bit)) & 1n).join(',');
  if (TEXTS.test(type) || type === 'json')
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(slice());
  return slice().toString('hex');
}

/** The table's rows by the text protocol, which shares no code with either phase. */
export async function serverRows(db, table, order = '1') {
  const list = table.columns.map((column) => `${expression(column)} AS \`${column.name}_\``);
  const rows = await db.query(
    `SELECT ${list} FROM ${table.name} ORDER BY ${order === '1' ? `\`${table.columns[0].name}\`` : order}`,
  );
  return rows.map((row) =>
    Object.fromEntries(table.columns.map((column) => [column.name, parsed(column, row[`${column.name}_`])])),
  );
}

function expression({ name, type }) {
  const column = `\`${name}\``;
  if (type === 'float' || type === 'double') return `${column} * 1e0`;
  if (type === 'timestamp') return `CAST(UNIX_TIMESTAMP(${column}) AS CHAR)`;
  if (INTEGERS.test(type) || TEMPORALS.test(type)) return `CAST(${column} AS CHAR)`;
  return TEXTS.test(type) || type === 'json' ? `HEX(CONVERT(${column} USING utf8mb4))` : `HEX(${column})`;
}

function parsed({ type }, text) {
  if (text === null) return null;
  if (INTEGERS.test(type)) return String(BigInt(text.replace('.', '')));
  if (type === 'bit') return String(BigInt(`0x${text}`));
  if (type === 'float' || type === 'double') return Number(text);
  if (type === 'date') return Number(text.replaceAll('-', ''));
  if (type === 'time') return micros(text);
  if (type === 'datetime') return [Number(text.slice(0, 10).replaceAll('-', '')), micros(text.slice(11))];
  if (type === 'timestamp') return [Number.parseInt(text, 10), Number((text.split('.')[1] ?? '').padEnd(6, '0'))];
  if (type === 'json') return compact(Buffer.from(text, 'hex').toString());
  return TEXTS.test(type) ? Buffer.from(text, 'hex').toString() : text.toLowerCase();
}

function micros(time) {
  const [hours, minutes, seconds, fraction = ''] = time.replace('-', '').split(/[:.]/);
  const size = (hours * 3600 + minutes * 60 + Number(seconds)) * 1e6 + Number(fraction.padEnd(6, '0'));
  return time.startsWith('-') ? -size : size;
}

function compact(json) {
  const upperEscapes = (text) =>
    text.replace(/\\(?:u(.{4})|.)/g, (all, hex) => (hex ? `\\u${hex.toUpperCase()}` : all));
  return json
    .replaceAll('\n', '\\n')
    .replaceAll('\x1f', '\\u001F')
    .replace(/"(?:[^"\\]|\\.)*"| /gs, (token) => (token === ' ' ? '' : upperEscapes(token)));
}
