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
  const { name, offsetSeconds } = await source.pool.use(readTimeZone);
  return {
    log,
    runId,
    version: VERSION,
    flavour: config.dialect === 'mariadb' ? 'mariadb' : 'mysql',
    serverTimeZone: name.includes('/') ? name : offsetText(offsetSeconds),
  };
}

/** The server names a system zone only by an abbreviation, such as CST, which several zones share. */
function offsetText(seconds: number): string {
  return `${seconds < 0 ? '-' : '+'}${new Date(Math.abs(seconds) * 1000).toISOString().slice(11, 16)}`;
}
