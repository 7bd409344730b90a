import type { MysqlSource } from '../capture/mysql-source.ts';
import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import type { FormatContext } from '../format/settings.ts';
import type { Log } from '../log.ts';
import { readTimeZone } from '../mysql/server-facts.ts';
import { VERSION } from '../version.ts';

/** Records are named after the connector class, as Debezium names them, whichever flavour the server is. */
export async function formatContext(
  source: MysqlSource,
  config: ConnectorConfig,
  runId: string,
  log: Log,
): Promise<FormatContext> {
  const { name } = await source.pool.use(readTimeZone);
  return {
    log,
    runId,
    version: VERSION,
    flavour: config.dialect === 'mariadb' ? 'mariadb' : 'mysql',
    serverTimeZone: name,
  };
}
