import type { Table } from '../../schema/table.ts';
import type { TableMap } from '../binlog/transaction.ts';
import { ChangeCursor } from './change-cursor.ts';
import type { Charsets } from './charsets.ts';
import { type ColumnPlan, planColumns } from './column-plan.ts';
import { planImage } from './image-plan.ts';
import { ImageReader } from './image-reader.ts';
import { Row } from './row.ts';
import { malformedRow, unsupportedColumn } from './row-errors.ts';
import { readRowMetadata } from './row-metadata.ts';
import { RowPacker } from './row-packer.ts';
import { checkSchema, hasHiddenPeriod } from './schema-check.ts';
import { wireColumns } from './wire-columns.ts';

/** From this version on, MySQL prints the JSON double 1 as `1.0`. */
const MARKS_WHOLE_DOUBLES = 80004;

/** `needed` says for each column whether to decode it. The primary key always is. */
export async function rowCodec(table: Table, charsets: Charsets, needed?: readonly boolean[]): Promise<RowCodec> {
  const rowEnd = table.columns.find((column) => column.rowPeriod === 'end');
  if (rowEnd !== undefined && rowEnd.type !== 'timestamp') {
    throw unsupportedColumn(table, rowEnd.name, 'versions rows by transaction id, which is not logged as rows');
  }
  return new RowCodec(table, charsets, await planColumns(table, charsets, needed));
}

/** Decodes the rows of one version of one table. */
export class RowCodec {
  readonly table: Table;
  readonly charsets: Charsets;
  readonly columns: readonly ColumnPlan[];
  readonly #packer: RowPacker;
  readonly #cursors = new WeakMap<TableMap, ChangeCursor>();

  constructor(table: Table, charsets: Charsets, columns: readonly ColumnPlan[]) {
    this.table = table;
    this.charsets = charsets;
    this.columns = columns;
    this.#packer = new RowPacker(columns);
  }

  /** The cursor for the events of a TABLE_MAP, which is checked against the definition when it is first seen. */
  changes(tableMap: TableMap): ChangeCursor {
    let cursor = this.#cursors.get(tableMap);
    if (cursor === undefined) {
      try {
        cursor = this.#compile(tableMap);
      } catch (error) {
        throw malformedRow(this.table, error);
      }
      this.#cursors.set(tableMap, cursor);
    }
    return cursor;
  }

  /** All NULL. A table with a hidden row end has one more slot for it. */
  newRow(): Row {
    const row = new Row(this.columns.length + (hasHiddenPeriod(this.table) ? 1 : 0));
    row.isNull.fill(1);
    return row;
  }

  pack(row: Row): Buffer {
    return this.#packer.pack(row);
  }

  /** `into` comes from `newRow`. */
  unpack(packed: Buffer, into: Row = this.newRow()): Row {
    this.#packer.unpack(packed, into);
    return into;
  }

  #compile(tableMap: TableMap): ChangeCursor {
    const { table, columns, charsets } = this;
    const logged = readRowMetadata(wireColumns(tableMap), tableMap.optionalMetadata, charsets.traits).columns;
    checkSchema(table, columns, logged, charsets);
    const hidden = hasHiddenPeriod(table);
    return new ChangeCursor({
      table,
      steps: planImage(columns, logged, hidden ? columns.length + 1 : -1),
      reader: new ImageReader(charsets.traits.version >= MARKS_WHOLE_DOUBLES),
      omitsGenerated: charsets.traits.flavour === 'mariadb',
      before: this.newRow(),
      after: this.newRow(),
      rowEnd: hidden ? columns.length : table.columns.findIndex((column) => column.rowPeriod === 'end'),
    });
  }
}
