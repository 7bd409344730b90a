import { type ColumnSlot, missingColumn, sameName } from './column-list.ts';
import { DdlProblem } from './ddl-problem.ts';
import { maxBytesPerCharacter } from './encoding.ts';
import { keyLength } from './key-width.ts';
import type { ServerTraits } from './server-traits.ts';
import type { KeyPart, KeySpec, TableClauses } from './sql/syntax.ts';
import type { Column, Key, Table } from './table.ts';

const PRIMARY = 'PRIMARY';
/** Far more than a server allows; it only bounds the work. */
const MAX_KEYS = 1024;

export type NamedKey = KeySpec & { readonly name: string };

/** The new table's keys: the old ones that survive, following their columns, and then the new ones. */
export function alterKeys(
  old: Table,
  clauses: TableClauses,
  slots: readonly ColumnSlot[],
  period: Table['applicationPeriod'],
  traits: ServerTraits,
): NamedKey[] {
  if (clauses.keys.length > MAX_KEYS) throw new DdlProblem('it has more keys than a table can hold');
  const existing = keysOf(old);
  const kept = survivors(existing, clauses)
    .map((key) => ({ ...key, parts: key.parts.flatMap((part) => followColumn(part, old, slots, traits)) }))
    .filter((key) => key.parts.length > 0 || key.functional);
  const added = clauses.keys
    .filter((key, index) => !(key.ifNotExists && isTaken(key, [...existing, ...clauses.keys.slice(0, index)])))
    .map((key) => ({ ...key, parts: declaredParts(key, slots, period) }));
  const keys = [...kept, ...added];
  return nameKeys(keys.filter((key) => !isSuperseded(key, keys)));
}

function keysOf(table: Table): NamedKey[] {
  const specOf = (kind: KeySpec['kind'], key: Key): NamedKey => ({
    kind,
    name: key.name,
    parts: key.columns.map((column, index) => ({ column, prefix: key.prefixes?.[index] ?? 0 })),
    functional: key.functional,
    implicit: key.implicit,
  });
  const primary = { name: PRIMARY, columns: table.primaryKey, prefixes: table.primaryKeyPrefixes };
  return [
    ...(primary.columns.length > 0 ? [specOf('primary', primary)] : []),
    ...table.uniqueKeys.map((key) => specOf('unique', key)),
    ...(table.plainKeys ?? []).map((key) => specOf('plain', key)),
  ];
}

function survivors(keys: readonly NamedKey[], clauses: TableClauses): NamedKey[] {
  const missing = clauses.droppedKeys.find(
    ({ name, ifExists }) => !ifExists && !keys.some((key) => sameName(key.name, name)),
  );
  // Plain keys come and go unseen with foreign keys, so a strange name matters only if it could be a unique key's.
  if (missing && keys.some((key) => key.kind === 'unique')) {
    throw new DdlProblem(`the tracked definition has no key "${missing.name}"`);
  }
  return keys
    .filter((key) => !clauses.droppedKeys.some(({ name }) => sameName(key.name, name)))
    .filter((key) => key.kind === 'plain' || !clauses.droppedConstraints.some((name) => sameName(key.name, name)))
    .map((key) => {
      const name = clauses.renamedKeys.find(({ from }) => sameName(key.name, from))?.to;
      return name === undefined ? key : { ...key, name, implicit: false };
    });
}

function followColumn(part: KeyPart, old: Table, slots: readonly ColumnSlot[], traits: ServerTraits): KeyPart[] {
  const slot = slots.find(({ origin, column }) => sameName(origin ?? column.name, part.column));
  const before = old.columns.find(({ name }) => name === part.column);
  if (!slot || !before) return [];
  const length = keyLength(before, part.prefix);
  // A column that is dropped and added again in one statement stays in its keys, cut to the old part's length.
  const isLabelled = before.labels !== undefined && (traits.flavour === 'mysql' || slot.origin === undefined);
  if (slot.origin === undefined && Number.isFinite(length) && !isLabelled) return [partOn(slot.column, length)];
  if (!isLabelled) return [partOn(slot.column, part.prefix)];
  // MySQL takes the width of an ENUM or a SET for a prefix of the text that it becomes.
  const isWhole = slot.origin !== undefined && before.labels.every((label) => label.length <= length);
  return [
    partOn(slot.column, isWhole ? 0 : Math.floor(length / maxBytesPerCharacter(before.charset ?? 'binary', traits))),
  ];
}

function declaredParts(key: KeySpec, slots: readonly ColumnSlot[], period: Table['applicationPeriod']): KeyPart[] {
  const periodParts = key.withoutOverlaps && period ? period.toReversed().map((column) => ({ column, prefix: 0 })) : [];
  return [...key.parts, ...periodParts].map((part) => {
    const slot = slots.find(({ column }) => sameName(column.name, part.column));
    if (!slot) throw missingColumn(part.column);
    return partOn(slot.column, part.prefix);
  });
}

/** A prefix that covers its column, or that the column's type cannot have, is no prefix. */
function partOn(column: Column, prefix: number): KeyPart {
  if (column.type === 'point') return { column: column.name, prefix: keyLength(column, 0) };
  const cuts = /(char|binary)$/.test(column.type)
    ? prefix < (column.length ?? 0)
    : /text|blob|geometry|point|linestring|polygon/.test(column.type);
  return { column: column.name, prefix: cuts ? prefix : 0 };
}

function isTaken(key: KeySpec, others: readonly KeySpec[]): boolean {
  const nameOf = ({ kind, name, parts }: KeySpec): string =>
    kind === 'primary' ? PRIMARY : (name ?? parts[0]?.column ?? '');
  return others.some((other) => sameName(nameOf(other), nameOf(key)));
}

/** A foreign key's own index goes when another begins with the same columns. Of two alike, the later stays. */
function isSuperseded(key: KeySpec, keys: readonly KeySpec[]): boolean {
  if (!key.implicit) return false;
  return keys.some(
    (other, index) =>
      (!other.implicit || other.parts.length > key.parts.length || index > keys.indexOf(key)) &&
      key.parts.every(({ column }, at) => other.parts[at]?.column === column && other.parts[at].prefix === 0),
  );
}

/** An unnamed key takes its first column's name, with `_2`, `_3`… added until no earlier key has it. */
function nameKeys(keys: readonly KeySpec[]): NamedKey[] {
  const named = new Map<string, NamedKey>();
  for (const key of keys) {
    const base = key.leadsWithExpression ? 'functional_index' : (key.parts[0]?.column ?? '');
    let name = key.kind === 'primary' ? PRIMARY : (key.name ?? base);
    if (key.kind !== 'primary' && key.name === undefined) {
      for (let suffix = 2; named.has(name.toLowerCase()) || sameName(name, PRIMARY); suffix++)
        name = `${base}_${suffix}`;
    }
    // A plain key of this name can only be a foreign key's, which the server has dropped by itself.
    if ((named.get(name.toLowerCase())?.kind ?? 'plain') !== 'plain') {
      throw new DdlProblem(`the tracked definition already has a key "${name}"`);
    }
    named.set(name.toLowerCase(), { ...key, name });
  }
  return [...named.values()];
}
