import type { SnapshotSettings } from '../../capture/settings.ts';
import { TailraceError } from '../../errors.ts';
import { identifyingKeys, keyColumns, qualifiedColumn, valueColumns } from '../../format/column-selection.ts';
import { matchesAny } from '../../format/pattern.ts';
import type { FormatSettings } from '../../format/settings.ts';
import type { TransformSettings, TransformStep } from '../../format/transforms/settings.ts';
import type { Table } from '../../schema/table.ts';

/** The topic cannot be compared with its table. */
export class Unjudgeable extends TailraceError {
  constructor(reason: string) {
    super('UnjudgeableError', reason);
  }
}

/** After these, a key's last record still tells its row. */
const HARMLESS: readonly TransformSettings['kind'][] = [
  'RegexRouter',
  'ByLogicalTableRouter',
  'InsertHeader',
  'DropHeaders',
  'ReadToInsertEvent',
  'SetSchemaMetadata',
  'ExtractNewRecordState',
];

export function isUnwrapped({ transforms }: FormatSettings): boolean {
  return transforms.some(({ transform }) => transform.kind === 'ExtractNewRecordState');
}

/** Whether the record key holds no unique key of NOT NULL columns, so that rows can only be counted. */
export function isMultiset(table: Table, { columns }: FormatSettings): boolean {
  const key = keyColumns(table, columns);
  return !identifyingKeys(table).some((unique) => unique.every((index) => key.includes(index)));
}

/** Why no topic written under these settings can be compared with this table. */
export function obstacleOf(table: Table, settings: FormatSettings): string | undefined {
  const skipped = settings.skippedOperations.filter((operation) => operation !== 't');
  if (skipped.length > 0) return `skipped.operations leaves out ${skipped.join(', ')}, so the topic lacks changes.`;
  if (settings.valueConverter.kind === 'string') return 'StringConverter writes values that cannot be read back.';
  if (isMultiset(table, settings) && isUnwrapped(settings)) {
    return 'no record key tells its rows apart, and ExtractNewRecordState leaves out which row an update replaces.';
  }
  return settings.transforms.map((step) => transformObstacle(step, settings)).find((reason) => reason !== undefined);
}

function transformObstacle(step: TransformStep, { tombstones }: FormatSettings): string | undefined {
  const { alias, transform, predicate } = step;
  const named = `transform "${alias}" (${transform.kind})`;
  if (!HARMLESS.includes(transform.kind)) return `${named} changes, drops or scatters records.`;
  if (predicate !== undefined && predicate.kind !== 'TopicNameMatches' && !transform.kind.includes('Header')) {
    return `${named} applies to only some of a table's records.`;
  }
  if (transform.kind !== 'ExtractNewRecordState') return undefined;
  if (transform.routeByField !== undefined) return `${named} chooses each record's topic by a column.`;
  const hidesDeletes = transform.deletes === 'drop' && !(transform.keepTombstones && tombstones);
  return hidesDeletes ? `${named} drops deletes.` : undefined;
}

/** Why the topic may never have been meant to hold every row. `unread`: a drift says that it lacks rows. */
export function snapshotDoubt(table: Table, snapshot: SnapshotSettings, unread: boolean): string | undefined {
  if (snapshot.selectOverride(table) !== undefined) return "a SELECT override filters the table's snapshot";
  if (unread) return undefined;
  if (snapshot.when === 'never') return 'snapshot.mode takes no snapshot of rows';
  return snapshot.includes(table) ? undefined : 'snapshot.include.collection.list leaves the table out';
}

/** Whether the user masks or excludes a column of the key. */
export function hidesKey(table: Table, key: readonly number[], { columns }: FormatSettings): boolean {
  const shown = valueColumns(table, columns);
  const isMasked = (index: number) =>
    columns.masks.some((mask) => matchesAny(mask.columns, qualifiedColumn(table, table.columns[index]!)));
  return key.some((index) => isMasked(index) || !shown.includes(index));
}
