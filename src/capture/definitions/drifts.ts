import type { Omission } from '../../format/record-format.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { WarningCode } from '../../warning-codes.ts';
import { type NewWarning, REPAIR_COMMAND } from '../../warnings.ts';
import type { BadEvent } from '../bad-event.ts';

/** The events after which a table's topic may differ from the table. `at` is a place in the binlog. */
export type Drift = NewWarning & { readonly table: string };

const REPAIR = `Run "${REPAIR_COMMAND}", which publishes what differs.`;

function drift(code: WarningCode, table: TableName, message: string, prevention = ''): Drift {
  return { code, table: qualifiedName(table), message, remedy: `${REPAIR} ${prevention}`.trim() };
}

export function definitionCorrected(table: TableName, difference: string): Drift {
  return drift(
    'definition-corrected',
    table,
    `The definition of ${qualifiedName(table)} that was followed through the binlog differed from the server's: ${difference}. ` +
      "The server's is used from now on, but earlier records may have wrong fields, values or keys.",
    'Look for DDL that ran with sql_log_bin=0 or that a binlog filter left out. If there was none, report the DDL as a bug.',
  );
}

export function ddlNotFollowed(table: TableName, at: string, reason: string): Drift {
  return drift(
    'ddl-not-followed',
    table,
    `DDL on ${qualifiedName(table)} at ${at} could not be followed: ${reason}. ` +
      'The definition that earlier records were written with may have been wrong.',
  );
}

export function newColumnDenied(table: TableName, at: string, column: string): Drift {
  const message = `DDL at ${at} gave ${qualifiedName(table)} a column that the user may not read, and that its records therefore lack: ${column}.`;
  const plain = drift('new-column-denied', table, message);
  return {
    ...plain,
    subject: column,
    remedy: `Grant SELECT on it, or name it in column.exclude.list. ${plain.remedy}`,
  };
}

export function rowsNotLogged(table: TableName, at: string): Drift {
  const message = `DDL at ${at} may have added or removed rows of ${qualifiedName(table)} without row events.`;
  return drift('rows-not-logged', table, message);
}

export function valuesRewritten(table: TableName, at: string, columns: readonly string[]): Drift {
  return drift(
    'values-rewritten',
    table,
    `DDL at ${at} may have changed the values of ${qualifiedName(table)} in ${columns.join(', ')} without row events.`,
    'A verification that finds no difference clears this warning too.',
  );
}

export function topicDiffers(table: TableName): Drift {
  return drift(
    'topic-differs',
    table,
    `A verification has found that the topic of ${qualifiedName(table)} differs from the table.`,
    'If no other warning names a cause, look for foreign-key cascades and for writes under sql_log_bin=0.',
  );
}

/** No repair takes records back. */
export function recordsDoubled(name: TableName): Drift {
  const table = qualifiedName(name);
  return {
    code: 'records-doubled',
    table,
    message: `A verification has found records of ${table} that two connectors have each written to its topic.`,
    remedy:
      'Delete one of the connectors, or give it topics of its own. Then verify the table with --accept, or delete its topic and repair it.',
  };
}

export function rowsSkipped(table: TableName, reason: string): Drift {
  return drift('rows-skipped', table, `Rows are being skipped: ${reason}`);
}

export function eventSkipped(table: string, { position, cause, message }: BadEvent): Drift {
  return {
    code: 'event-skipped',
    table,
    message: `What could not be published at ${position} was skipped on request, so the topic may differ from ${table}. ${cause}: ${message}`,
    remedy: REPAIR,
  };
}

export function truncateSkipped(table: TableName, at: string, omission: Omission): Drift {
  const skipped = omission === 'skipped.operations';
  const cause = skipped ? 'skipped.operations includes t' : 'a transform drops truncations';
  return drift(
    'truncate-skipped',
    table,
    `${qualifiedName(table)} was emptied at ${at}, and its topic does not say so, because ${cause}.`,
    skipped ? 'To publish truncations, set skipped.operations=none.' : '',
  );
}

export function tableReplaced(table: TableName, at: string): Drift {
  return drift(
    'table-replaced',
    table,
    `Another table took the name ${qualifiedName(table)} at ${at}. If it is an exact copy, as after an online schema ` +
      'change, nothing is wrong. Otherwise the topic still holds rows of the old table.',
    'A verification that finds no difference clears this warning too.',
  );
}

export function tableNotRead(table: TableName): Drift {
  return drift(
    'table-not-read',
    table,
    `${qualifiedName(table)} already had rows when it became a captured table, and the config takes no snapshot of it. ` +
      'Only its later changes are published.',
  );
}

export function statementNotCaptured(table: TableName, at: string, route: string): Drift {
  return drift(
    'statement-not-captured',
    table,
    `The binlog holds the statement at ${at} as SQL, not as rows, and it may have changed ${qualifiedName(table)} through ${route}.`,
    'Set binlog_format=ROW in the session that wrote it.',
  );
}

export function keyChanged(table: TableName): Drift {
  return drift(
    'key-changed',
    table,
    `DDL or a changed config has given the records of ${qualifiedName(table)} another key. ` +
      'Its earlier records keep the old key, which no later change or delete replaces.',
  );
}

export function topicChanged(table: TableName): Drift {
  const message = `The config now sends ${qualifiedName(table)} to another topic, which lacks the rows that were published before.`;
  return drift('topic-changed', table, message);
}

export function olderRecords(table: TableName, topic: string): Drift {
  return drift(
    'older-records',
    table,
    `Topic ${topic} had records before the capture of ${qualifiedName(table)} began. ` +
      'Rows that were deleted before then may still be in it.',
    'If the table has a snapshot, wait for its end first.',
  );
}

export function snapshotStopped(table: TableName, cause: string): Drift {
  const message = `The first snapshot of ${qualifiedName(table)} has not ended, because ${cause}. Its topic lacks the rows that were not read.`;
  return drift('snapshot-stopped', table, message);
}

/** Without a key, a consumer cannot tell a repeated row from an identical one. */
export function keylessRowsRepeated(name: TableName): Drift {
  const message = `${qualifiedName(name)} has no key, and its snapshot publishes some rows a second time, so its topic holds more rows than the table.`;
  return drift('keyless-rows-repeated', name, message, 'If the snapshot is still under way, wait for its end first.');
}
