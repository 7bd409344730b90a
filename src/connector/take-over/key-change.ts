import { keyColumns } from '../../format/column-selection.ts';
import { rowComparison } from '../../format/row-comparison.ts';
import type { Row } from '../../mysql/rows/row.ts';
import { qualifiedName, type Table } from '../../schema/table.ts';
import { REPAIR_COMMAND } from '../../warnings.ts';
import type { TaskContext } from '../task-context.ts';

/**
 * For the last update that Debezium's offset counts as written. The delete and the create of a change of key share
 * that offset, so nothing tells whether both are out. Writing them again would repeat them after most clean stops.
 */
export function warnOfKeyChange({ config, warnings }: TaskContext, table: Table, before: Row, after: Row): void {
  const sameKey = rowComparison(table.columns, keyColumns(table, config.format.columns));
  if (sameKey(before, after)) return;
  warnings.markDrift({
    code: 'debezium-key-change',
    table: qualifiedName(table),
    message:
      `Debezium's offset is at a change of key in ${qualifiedName(table)}. If it stopped between the delete and the create, ` +
      'the topic lacks the row under its new key.',
    remedy: `Run "${REPAIR_COMMAND}" to find out, and to publish it.`,
  });
}
