import type { ConnectorConfig } from '../../config/connector/connector-config.ts';
import { listTables } from '../../mysql/table-definitions.ts';
import { listKeys } from '../../mysql/table-keys.ts';
import { visit } from '../visit.ts';

export interface CatalogTable {
  readonly name: string;
  readonly rowsEstimated: number;
  /** Empty if no key can split the snapshot. */
  readonly key: readonly string[];
  /** Whether the config selects it. */
  readonly captured: boolean;
}

export interface LiveCatalog {
  readonly flavor: string;
  readonly databases: readonly { readonly name: string; readonly tables: readonly CatalogTable[] }[];
}

const SYSTEM_DATABASES = ['mysql', 'sys'];

/** Every table that the config's user can see, whether the config selects it or not. */
export function readCatalog(config: ConnectorConfig): Promise<LiveCatalog> {
  const { capture } = config;
  const isShown = (database: string) => !SYSTEM_DATABASES.includes(database) || capture.capturesDatabase(database);
  return visit(config, (pool) =>
    pool.use(async (connection) => {
      const listed = await listTables(connection, isShown);
      const databases = [];
      for (const database of new Set(listed.map((table) => table.database))) {
        const keys = await listKeys(connection, database);
        const tables = listed
          .filter((table) => table.database === database)
          .map((table) => ({
            name: table.name,
            rowsEstimated: table.estimatedRows,
            key: keys.get(table.name) ?? [],
            captured: capture.captures(table),
          }));
        databases.push({ name: database, tables });
      }
      return { flavor: connection.server.flavor, databases };
    }),
  );
}
