import type { MysqlSource } from '../capture/mysql-source.ts';
import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import type { FormatContext } from '../format/settings.ts';
import type { Log } from '../log.ts';
import type { ConnectionPool } from '../mysql/connection-pool.ts';
import type { Finding } from '../mysql/finding.ts';
import { readTimeZone } from '../mysql/server-facts.ts';
import { VERSION } from '../version.ts';
import { Warnings } from '../warnings.ts';

/**
 * Records are named after the connector class, as Debezium names them, whichever flavour the server is.
 * Warnings are only logged, unless a task puts its own list in their place.
 */
export async function formatContext(
  source: MysqlSource,
  config: ConnectorConfig,
  runId: string,
  log: Log,
): Promise<FormatContext> {
  const { name, offsetSeconds } = await source.pool.use(readTimeZone);
  return {
    log,
    warnings: new Warnings(log),
    keepsNullableKey: new Set(),
    runId,
    version: VERSION,
    flavour: config.dialect === 'mariadb' ? 'mariadb' : 'mysql',
    serverTimeZone: name.includes('/') ? name : offsetText(offsetSeconds),
  };
}

/** The Flink types write TIMESTAMP as local time, which a fixed offset gets wrong for half the year in some zones. */
export async function checkTimeZone(pool: ConnectionPool, { format: { types } }: ConnectorConfig): Promise<Finding[]> {
  if (types.mapping !== 'flink' || types.timeZone !== undefined || types.timestampAsInstant) return [];
  const { name, offsetSeconds } = await pool.use(readTimeZone);
  if (/^UTC$|^[+-]\d+:\d+$|\//.test(name)) return [];
  return [
    {
      severity: 'warning',
      code: 'ambiguous-time-zone',
      subject: 'connection',
      message:
        `The server calls its time zone only ${name}, so TIMESTAMP values are written at its present offset, ` +
        `${offsetText(offsetSeconds)}, without daylight saving.`,
      remedy: "Set server-time-zone to the zone's name, such as Europe/Berlin.",
    },
  ];
}

/** The server names a system zone only by an abbreviation, such as CST, which several zones share. */
function offsetText(seconds: number): string {
  return `${seconds < 0 ? '-' : '+'}${new Date(Math.abs(seconds) * 1000).toISOString().slice(11, 16)}`;
}
