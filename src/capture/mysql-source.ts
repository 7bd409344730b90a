import { comparePositions, FIRST_EVENT_POS } from '../mysql/binlog/position.ts';
import { scanEvents } from '../mysql/binlog/scan-events.ts';
import type { BinlogPosition, RowsEvent, TableMap } from '../mysql/binlog/transaction.ts';
import { currentPosition } from '../mysql/binlog-status.ts';
import type { ConnectionPool } from '../mysql/connection-pool.ts';
import { Charsets } from '../mysql/rows/charsets.ts';
import { type RowCodec, rowCodec } from '../mysql/rows/row-codec.ts';
import { tableFromMetadata } from '../mysql/rows/table-from-metadata.ts';
import { readServerTraits } from '../mysql/server-facts.ts';
import type { ServerInfo } from '../mysql/server-info.ts';
import type { ChunkColumns } from '../mysql/snapshot/chunk-columns.ts';
import { openScan } from '../mysql/snapshot/open-scan.ts';
import type { RowFilter } from '../mysql/snapshot/scan-sql.ts';
import type { TableScan } from '../mysql/snapshot/table-scan.ts';
import { readDefinitions } from '../mysql/table-definitions.ts';
import { comparedId, type ServerTraits } from '../schema/server-traits.ts';
import type { Table, TableName } from '../schema/table.ts';
import { tablesNamed } from '../schema/tables-named.ts';
import { DdlScan } from './ddl-scan.ts';
import type { SnapshotSettings } from './settings.ts';
import type { Source } from './source.ts';

export class MysqlSource implements Source {
  readonly pool: ConnectionPool;
  readonly server: ServerInfo;
  readonly traits: ServerTraits;
  readonly identity: string;
  readonly provesVisibilityByRow: boolean;
  readonly #settings: SnapshotSettings;
  readonly #charsets: Charsets;
  readonly #ddl: DdlScan;

  static open(pool: ConnectionPool, settings: SnapshotSettings): Promise<MysqlSource> {
    return pool.use(
      async (connection) => new MysqlSource(pool, connection.server, await readServerTraits(connection), settings),
    );
  }

  private constructor(pool: ConnectionPool, server: ServerInfo, traits: ServerTraits, settings: SnapshotSettings) {
    this.pool = pool;
    this.server = server;
    this.traits = traits;
    this.identity = server.identity;
    this.provesVisibilityByRow = !server.gtids;
    this.#settings = settings;
    this.#charsets = new Charsets(pool, traits);
    this.#ddl = new DdlScan(pool, traits);
  }

  position(): Promise<BinlogPosition> {
    return this.pool.use(currentPosition);
  }

  codec(table: Table, needed: boolean[]): Promise<RowCodec> {
    return rowCodec(table, this.#charsets, needed);
  }

  scan(codec: RowCodec, key: ChunkColumns, filter: RowFilter | undefined): TableScan {
    const { maxRowsPerSecond = Number.POSITIVE_INFINITY, distributionFactor: distribution } = this.#settings;
    const fetchSize = Math.min(this.#settings.fetchSize, maxRowsPerSecond);
    return openScan(this.pool, codec, { key, filter, fetchSize, distribution });
  }

  /** A rotation waits for pending commits, so only the current file can hold a change that is not yet visible. */
  async lastChanges(until: BinlogPosition, wants: (table: TableName) => boolean): Promise<RowsEvent[]> {
    if ((await this.position()).file !== until.file) return [];
    const last = new Map<string, RowsEvent>();
    await scanEvents(
      this.pool,
      { from: { file: until.file, pos: FIRST_EVENT_POS }, until, wants },
      (event, { end }) => {
        if (comparePositions(end, until) > 0) return;
        if (event.kind === 'rows') last.set(comparedId(event.tableMap, this.traits), event);
        // DDL has waited for the changes before it, and their rows may have another shape.
        for (const effect of event.kind === 'statement' ? tablesNamed(event, this.traits) : []) {
          if ('table' in effect && !('ifNotExists' in effect && effect.ifNotExists))
            last.delete(comparedId(effect.table, this.traits));
        }
      },
    );
    return [...last.values()];
  }

  async definitionAt(table: TableName, position: BinlogPosition | undefined): Promise<Table | undefined> {
    const touchedSince = (): boolean => {
      const touch = this.#ddl.touch(table);
      return position !== undefined && touch !== undefined && comparePositions(touch.last, position) > 0;
    };
    if (touchedSince()) return undefined;
    const { tables, unreadable } = await readDefinitions(this.pool, [table], this.traits);
    if (unreadable[0] !== undefined) throw unreadable[0].error;
    const [live] = tables;
    if (live === undefined || position === undefined) return live?.table;
    const scanned = this.#ddl.scannedTo ?? position;
    await this.#ddl.extendToNow(comparePositions(scanned, position) > 0 ? scanned : position);
    return touchedSince() ? undefined : live.table;
  }

  definitionIn(tableMap: TableMap): Promise<Table | undefined> {
    return tableFromMetadata(tableMap, this.#charsets);
  }

  closeIdleConnections(): Promise<void> {
    return this.pool.closeIdle();
  }
}
