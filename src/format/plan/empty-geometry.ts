import type { Row } from '../../mysql/rows/row.ts';
import type { Table } from '../../schema/table.ts';
import { isSpatial } from '../types/source-type.ts';
import type { Outcome } from './record-plan.ts';
import type { Operation, TablePlans } from './table-plans.ts';

export type ChangePlanner = (operation: Operation, moved: boolean) => Outcome;

/**
 * Adding a NOT NULL spatial column leaves an empty value in the rows that exist, which is published as null. Some
 * such fields are required, so a record that holds an empty value has a schema in which they are optional. Every
 * other record keeps the table's usual schema.
 */
export function allowingEmptyGeometry(
  table: Table,
  plans: TablePlans,
  plansOf: (table: Table) => TablePlans,
): ChangePlanner {
  const required = plans.valueColumns.filter(
    (index) => isSpatial(table.columns[index]!) && !plans.column(index).optional && !plans.keyColumns.includes(index),
  );
  if (required.length === 0) return (operation, moved) => plans.change(operation, moved);

  const columns = table.columns.map((column, index) =>
    required.includes(index) ? { ...column, nullable: true } : column,
  );
  const holdsEmpty = (row: Row): boolean => {
    for (const index of required) if (row.start[index] === row.end[index]) return true;
    return false;
  };
  return (operation, moved) => {
    const hasBefore = operation === 'u' || operation === 'd';
    const hasAfter = operation !== 'd' && operation !== 't';
    return {
      typical: null,
      choose: ({ before, after }) =>
        (hasBefore && holdsEmpty(before)) || (hasAfter && holdsEmpty(after)) ? 'empty' : null,
      branch: (choice) => (choice === null ? plans : plansOf({ ...table, columns })).change(operation, moved),
    };
  };
}
