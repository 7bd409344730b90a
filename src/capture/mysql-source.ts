import { comparePositions } from '../mysql/binlog/position.ts';
import type { BinlogPosition, TableMap } from '../mysql/binlog/transaction.ts';
import { currentPosition } from '../mysql/binlog-status.ts';
import { readsEverything } from '../mysql/check-tables.ts';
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
import type { ServerTraits } from '../schema/server-traits.ts';
import type { Table, TableName } from '../schema/table.ts';
import { DdlScan } from './ddl-scan.ts';
import type { Inspector } from './definitions/inspector.ts';
import { MysqlInspector } from './definitions/mysql-inspector.ts';
import type { SnapshotSettings } from './settings.ts';
import type { Source } from './source.ts';

export class MysqlSource implements Source {
  readonly pool: ConnectionPool;
  readonly server: ServerInfo;
  readonly traits: ServerTraits;
  readonly identity: string;
  readonly inspector: Inspector;
  readonly #settings: SnapshotSettings;
  readonly #charsets: Charsets;
  readonly #ddl: DdlScan;

  static open(pool: ConnectionPool, settings: SnapshotSettings): Promise<MysqlSource> {
    return pool.use(async (connection) => {
      const traits = await readServerTraits(connection);
      return new MysqlSource(pool, connection.server, traits, settings, !(await readsEverything(connection)));
    });
  }

  private constructor(
    pool: ConnectionPool,
    server: ServerInfo,
    traits: ServerTraits,
    settings: SnapshotSettings,
    seesOnlySomeTables: boolean,
  ) {
    this.pool = pool;
    this.server = server;
    this.traits = traits;
    this.identity = server.identity;
    this.#settings = settings;
    this.#charsets = new Charsets(pool, traits);
    this.#ddl = new DdlScan(pool, traits);
    this.inspector = new MysqlInspector(pool, traits, this.#ddl, seesOnlySomeTables);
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

  async definitionAt(table: TableName, position: BinlogPosition | undefined): Promise<Table | undefined> {
    const touchedSince = (): boolean => {
      const touch = this.#ddl.touch(table);
      return position !== undefined && touch !== undefined && comparePositions(touch.last, position) > 0;
    };
    if (touchedSince()) return undefined;
    // A session keeps the global grants and the roles that it logged in with.
    if (this.inspector.seesOnlySomeTables) await this.pool.closeIdle();
    const { tables, unreadable } = await readDefinitions(this.pool, [table], this.traits);
    if (unreadable[0] !== undefined) throw unreadable[0].error;
    const [live] = tables;
    if (live === undefined || position === undefined) return live?.table;
    await this.#ddl.cover(position);
    return touchedSince() ? undefined : live.table;
  }

  definitionIn(tableMap: TableMap): Promise<Table | undefined> {
    return tableFromMetadata(tableMap, this.#charsets);
  }

  closeIdleConnections(): Promise<void> {
    return this.pool.closeIdle();
  }
}
