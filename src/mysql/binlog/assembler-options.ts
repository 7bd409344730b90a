import type { TableName } from '../../schema/table.ts';
import type { GtidSet } from './gtid-set.ts';
import type { BinlogPosition } from './transaction.ts';
import type { BufferLimits } from './transaction-buffer.ts';

export interface AssemblerOptions extends BufferLimits {
  /** Its answer for a table is remembered. */
  readonly wants: (table: TableName) => boolean;
  readonly includeQuery: boolean;
  /** Transactions to leave out, where the server does not. */
  readonly skip?: GtidSet | undefined;
  /** Short of here, no mere move of the position is told before a transaction: the start is still being sought. */
  readonly quietUntil?: BinlogPosition | undefined;
  /** An earlier stream has handled this binlog up to here. */
  readonly handledUntil?: BinlogPosition | undefined;
}
