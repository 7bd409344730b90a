import type { RecordFormat, TableEncoder } from '../format/record-format.ts';
import type { RowCodec } from '../mysql/rows/row-codec.ts';
import { type ChunkColumns, chunkColumns } from '../mysql/snapshot/chunk-columns.ts';
import type { Table } from '../schema/table.ts';
import type { SnapshotSettings } from './settings.ts';
import type { Source } from './source.ts';

/** One version of a captured table, compiled for both ends. */
export interface CapturedTable {
  readonly definition: Table;
  readonly key: ChunkColumns;
  /** Why the chosen chunk column cannot be used. It stops a snapshot of the table, not its stream. */
  readonly keyError?: unknown;
  readonly codec: RowCodec;
  readonly encoder: TableEncoder;
}

export async function compileTable(
  definition: Table,
  source: Source,
  format: RecordFormat,
  settings: SnapshotSettings,
): Promise<CapturedTable> {
  const { key, keyError } = keyOf(definition, settings.chunkColumn(definition));
  const needed = format.neededColumns(definition).map((isNeeded, column) => isNeeded || key.columns.includes(column));
  const [codec, encoder] = await Promise.all([source.codec(definition, needed), format.table(definition)]);
  return { definition, key, keyError, codec, encoder };
}

function keyOf(definition: Table, chosen: string | undefined): Pick<CapturedTable, 'key' | 'keyError'> {
  try {
    return { key: chunkColumns(definition, chosen) };
  } catch (keyError) {
    return { key: chunkColumns(definition), keyError };
  }
}
