import { MysqlSource } from '../../capture/mysql-source.ts';
import type { ConnectorConfig } from '../../config/connector/connector-config.ts';
import { sanitizeTopic } from '../../format/names.ts';
import { type RecordSchemas, recordSchemas } from '../../format/reading/record-schemas.ts';
import { silentLog } from '../../log.ts';
import { readDefinitionTime } from '../../mysql/definition-time.ts';
import { listTableNames, readDefinitions } from '../../mysql/table-definitions.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import { formatContext } from '../format-context.ts';
import { visit } from '../visit.ts';

export interface TableSchemas extends RecordSchemas {
  /** `db.table` */
  readonly table: string;
  /** They may not hold for a change before this time, by the database's clock. */
  readonly since: number;
}

const MOST_CANDIDATES = 50;

async function lookUp(
  config: ConnectorConfig,
  topic: string,
  named: TableName | undefined,
): Promise<TableSchemas | undefined> {
  const { capture } = config;
  return visit(config, async (pool) => {
    const source = await MysqlSource.open(pool, capture.snapshot);
    const context = await formatContext(source, config, '', silentLog);
    const listed = named
      ? [named]
      : await pool.use((connection) => listTableNames(connection, (name) => capture.capturesDatabase(name)));
    const captured = listed.filter((table) => capture.captures(table));
    const candidates =
      captured.length <= MOST_CANDIDATES
        ? captured
        : captured.filter(({ name }) => topic.includes(sanitizeTopic(name)));
    const { tables } = await readDefinitions(pool, candidates.slice(0, MOST_CANDIDATES), source.traits);
    const writers = tables.flatMap(({ table }) => {
      const schemas = recordSchemas(table, config.format, context);
      return schemas?.topic === topic ? [{ schemas, table }] : [];
    });
    if (writers.length !== 1) return undefined;
    const { schemas, table } = writers[0]!;
    const since = await pool.use((connection) => readDefinitionTime(connection, table));
    return { ...schemas, table: qualifiedName(table), since };
  });
}

/** The schemas that records without one would have, going by their tables' present definitions. */
export class TableTypes {
  readonly #config: ConnectorConfig;
  readonly #found = new Map<string, Promise<TableSchemas | undefined>>();
  #latest: Promise<unknown> = Promise.resolve();

  constructor(config: ConnectorConfig) {
    this.#config = config;
  }

  /** Undefined if the table is unknown or the server is away: the records are then shown as they are. */
  of(topic: string, table: TableName | undefined): Promise<TableSchemas | undefined> {
    const id = JSON.stringify([topic, table]);
    if (!this.#found.has(id)) {
      // One at a time, so that a page of many tables costs the server one connection.
      const found = this.#latest.then(() => lookUp(this.#config, topic, table)).catch(() => undefined);
      this.#found.set(id, found);
      this.#latest = found;
    }
    return this.#found.get(id)!;
  }
}
