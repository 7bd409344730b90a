import { codeUnitBytes, convertsExactly, encodeText, selectedText } from './charset-text.ts';
import { resolveDefault, trimPadding } from './column-default.ts';
import { binaryCollationOf, type Encoding, maxBytesPerCharacter, resolveEncoding } from './encoding.ts';
import { literalText } from './literal-value.ts';
import { plainData } from './plain-data.ts';
import type { ServerTraits } from './server-traits.ts';
import type { Session } from './session.ts';
import type { ColumnSpec, DefaultSpec, Literal } from './sql/syntax.ts';
import type { Column, ColumnType } from './table.ts';

const LARGE_TYPES: readonly { text: ColumnType; blob: ColumnType; maxBytes: number }[] = [
  { text: 'tinytext', blob: 'tinyblob', maxBytes: 2 ** 8 - 1 },
  { text: 'text', blob: 'blob', maxBytes: 2 ** 16 - 1 },
  { text: 'mediumtext', blob: 'mediumblob', maxBytes: 2 ** 24 - 1 },
  { text: 'longtext', blob: 'longblob', maxBytes: 2 ** 32 - 1 },
];
const BINARY_COUNTERPARTS = new Map<ColumnType, ColumnType>([
  ['char', 'binary'],
  ['varchar', 'varbinary'],
  ...LARGE_TYPES.map(({ text, blob }) => [text, blob] as const),
]);
const MAX_VARCHAR_BYTES = { mysql: 65535, mariadb: 65532 };

export interface ColumnContext {
  readonly session: Session;
  /** The table's default. */
  readonly encoding: Encoding;
  /** CONVERT TO CHARACTER SET, which overrides even a column's own clause. */
  readonly conversion?: Encoding | undefined;
}

/** The column that the server makes of a definition. */
export function resolveColumn(spec: ColumnSpec, context: ColumnContext, replaced?: Column): Column {
  const { session } = context;
  const encoding = columnEncoding(spec, context);
  const legacyTimestamp = spec.type === 'timestamp' && !session.explicitDefaultsForTimestamp && !spec.generated;
  const declared: Column = {
    name: spec.name,
    type: spec.type,
    declaredType: spec.declaredType,
    length: spec.length ?? inheritedLength(spec, context, replaced),
    scale: spec.scale,
    nullable: spec.nullable ?? !legacyTimestamp,
    unsigned: spec.unsigned,
    zerofill: spec.zerofill,
    ...encoding,
    labels: spec.labels?.map((label) => resolveLabel(label, encoding?.charset ?? 'binary', session)),
    onUpdate: spec.onUpdate,
    autoIncrement: spec.autoIncrement,
    generated: spec.generated,
    invisible: spec.invisible,
    compressed: spec.compressed,
    rowPeriod: spec.rowPeriod,
    comment: spec.comment || undefined,
  };
  const column = settleType(declared, session.traits);
  // MySQL 8 accepts a default on an AUTO_INCREMENT column, and discards it.
  return plainData({
    ...column,
    default: spec.autoIncrement ? undefined : resolveDefault(spec.default, column, session),
  });
}

/** CONVERT TO CHARACTER SET. A TEXT column grows if it must, to hold as many characters as before. */
export function convertColumn(column: Column, target: Encoding, session: Session): Column {
  const { traits } = session;
  if (column.charset === undefined || column.charset === 'binary') return column;
  const length = capacity(column, traits);
  const converted = settleType({ ...column, length, charset: target.charset, collation: target.collation }, traits);
  if (column.charset === target.charset) return plainData(converted);
  const labels = column.labels?.map((label) => reinterpretLabel(label, column.charset!, target.charset, session));
  const relabelled = { ...converted, labels };
  if (column.default?.kind !== 'literal') return plainData(relabelled);
  const { text } = column.default;
  const value: DefaultSpec =
    converted.charset === undefined
      ? { kind: 'bytes', hex: encodeText(text, column.charset).toString('hex') }
      : { kind: 'bytes', hex: Buffer.from(text).toString('hex'), charset: 'utf8mb4' };
  return plainData({ ...relabelled, default: resolveDefault(value, relabelled, session) });
}

/** How many characters a column can hold. */
function capacity({ type, charset = 'binary', length }: Column, traits: ServerTraits): number | undefined {
  const large = LARGE_TYPES.find(({ text, blob }) => type === text || type === blob);
  return large ? Math.floor(large.maxBytes / maxBytesPerCharacter(charset, traits)) : length;
}

/** Beside CONVERT TO, MySQL 8 sizes a redefined TEXT or BLOB by the column that it replaces, unless it is LONG. */
function inheritedLength(
  { type }: ColumnSpec,
  { session: { traits }, conversion }: ColumnContext,
  replaced: Column | undefined,
): number | undefined {
  const isResized = traits.flavour === 'mysql' && traits.version >= 80000 && /^(tiny|medium)?(text|blob)$/.test(type);
  if (!conversion || !replaced || !isResized) return undefined;
  return /json|geometry|point|linestring|polygon/.test(replaced.type) ? 2 ** 32 - 1 : capacity(replaced, traits) || 1;
}

/** The server keeps the bytes of ENUM and SET labels, and reads them in the new character set. */
function reinterpretLabel(label: string, from: string, to: string, { doubts }: Session): string {
  const text = selectedText(encodeText(label, from), to);
  // A label that an earlier conversion has garbled no longer tells which bytes it has.
  const isSure = convertsExactly(label, from) && convertsExactly(text, to) && !/[?\ufffd]/.test(label);
  if (!isSure || codeUnitBytes(from) !== codeUnitBytes(to)) doubts.push(`labels in ${from} are now read as ${to}`);
  return text;
}

function columnEncoding(spec: ColumnSpec, { session, encoding, conversion }: ColumnContext): Encoding | undefined {
  if (!BINARY_COUNTERPARTS.has(spec.type) && spec.labels === undefined) return undefined;
  const own = resolveEncoding(spec, session, () => encoding);
  const chosen = conversion && own.charset !== 'binary' ? conversion : own;
  const { traits } = session;
  // Except on MySQL 5, a conversion that overrides the column's own character set overrides its BINARY too.
  const overridden =
    conversion && spec.charset !== undefined && (traits.flavour === 'mariadb' || traits.version >= 80000);
  return spec.binaryCollation && !spec.collation && !overridden ? binaryCollationOf(chosen.charset, traits) : chosen;
}

function resolveLabel(label: Literal, charset: string, session: Session): string {
  const text = literalText(label, charset, session);
  return charset === 'binary' ? text : trimPadding(text);
}

/** The changes of type that the server makes by itself, for a length or for the binary character set. */
function settleType(column: Column, traits: ServerTraits): Column {
  let { type, length } = column;
  const isLarge = LARGE_TYPES.some(({ text, blob }) => type === text || type === blob);
  if (length && (isLarge || type === 'varchar' || type === 'varbinary')) {
    const bytes = length * maxBytesPerCharacter(column.charset ?? 'binary', traits);
    if (isLarge || bytes > MAX_VARCHAR_BYTES[traits.flavour]) {
      const fitting = LARGE_TYPES.find(({ maxBytes }) => bytes <= maxBytes) ?? LARGE_TYPES.at(-1)!;
      type = column.charset === undefined ? fitting.blob : fitting.text;
      length = undefined;
    }
  }
  const binaryType = column.charset === 'binary' ? BINARY_COUNTERPARTS.get(type) : undefined;
  type = binaryType ?? type;
  return {
    ...column,
    type,
    declaredType: type === column.type ? column.declaredType : type.toUpperCase(),
    length: isLarge ? undefined : length,
    charset: binaryType ? undefined : column.charset,
  };
}
