import { scanBinlog } from '../../mysql/binlog/binlog-reader.ts';
import { parseGtidSet } from '../../mysql/binlog/gtid-set.ts';
import { comparePositions, FIRST_EVENT_POS } from '../../mysql/binlog/position.ts';
import type { BinlogPosition } from '../../mysql/binlog/transaction.ts';
import { binlogFiles } from '../../mysql/binlog-status.ts';
import type { ConnectionPool } from '../../mysql/connection-pool.ts';
import { pointOf, type SourceOffset } from '../storage/source-offset.ts';

/**
 * Debezium's offset, with two of its habits undone. Between transactions it may count the last commit as one event to
 * skip, which would here skip a DDL statement. And after DDL its `pos` is past the statement while its `gtids` are not.
 */
export async function settleDebeziumOffset(pool: ConnectionPool, offset: SourceOffset): Promise<SourceOffset> {
  const { position, gtids, skip } = pointOf(offset);
  if (skip.rows > 0 || skip.events > 1) return offset;
  const between = { ...offset, event: undefined };
  // Until it has streamed an event it has no server id, and its offset is the snapshot's, which is exact.
  if (!gtids || offset.server_id === undefined) return between;
  const gtid = await statementEndingAt(pool, position);
  if (gtid === undefined) return between;
  const settled = parseGtidSet(await pool.use(async ({ server }) => server.flavor), gtids);
  if (!settled.has(gtid)) settled.add(gtid);
  return { ...between, gtids: settled.toString() };
}

/** The tables (`db.table`) that Debezium's incremental snapshot had yet to finish; undefined if the offset does not say. */
export function tablesInSnapshot({ incremental_snapshot_collections: text }: SourceOffset): string[] | undefined {
  try {
    const ids = (JSON.parse(String(text)) as SourceOffset[]).map((it) => it.incremental_snapshot_collections_id);
    return ids.length > 0 && ids.every((id) => typeof id === 'string') ? ids : undefined;
  } catch {
    return undefined;
  }
}

/** The GTID of the statement that ends exactly there. After a failover the position means nothing, and finds none. */
async function statementEndingAt(pool: ConnectionPool, position: BinlogPosition): Promise<string | undefined> {
  const files = await pool.use(binlogFiles);
  if (!files.some(({ name, size }) => name === position.file && size >= position.pos)) return undefined;
  if (position.pos <= FIRST_EVENT_POS) return undefined;
  let found: string | undefined;
  const plan = { from: { file: position.file, pos: FIRST_EVENT_POS }, until: position, wants: () => false };
  await scanBinlog(pool, plan, ({ end, events, gtid }) => {
    const order = comparePositions(end, position);
    if (order === 0 && events.length > 0) found = gtid;
    return order >= 0;
  });
  return found;
}
