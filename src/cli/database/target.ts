import type { ConnectorConfig } from '../../config/connector/connector-config.ts';
import { parseConnectorConfig } from '../../config/connector/parse-connector-config.ts';
import type { RawConfig } from '../../config/sources.ts';
import type { Log } from '../../log.ts';
import { Connection } from '../../mysql/connection.ts';
import type { ConnectionSettings } from '../../mysql/connection-settings.ts';
import { hasErrno } from '../../mysql/driver-error.ts';
import type { TableName } from '../../schema/table.ts';
import { usageError } from '../exit-codes.ts';
import { localFiles } from '../local-files.ts';
import { askPassword, canPrompt } from '../terminal/password-prompt.ts';
import { explainFirstLogin } from './flag-wording.ts';
import type { DatabaseOptions } from './options.ts';
import { chooseTables, parseTableWishes } from './table-choice.ts';
import { type DatabaseUrl, parseDatabaseUrl } from './url.ts';

const ER_ACCESS_DENIED = 1045;
/** Someone is waiting at the keyboard. */
const CONNECT_TIMEOUT_MS = 10_000;

/** What a URL and its flags stand for: a login that works, and tables that exist. */
export interface DatabaseTarget {
  readonly config: ConnectorConfig;
  readonly database: string | undefined;
  readonly tables: readonly TableName[];
}

export async function openTarget(
  written: string,
  options: DatabaseOptions,
  more: RawConfig,
  log: Log,
): Promise<DatabaseTarget> {
  const url = parseDatabaseUrl(written);
  const wishes = parseTableWishes(options.tables);
  const parsed = await parseConnectorConfig({ ...rawConfigOf(url, options), ...more }, undefined, {}, localFiles);
  if (!parsed.ok) {
    const [first, ...rest] = parsed.problems.flatMap(({ message, remedy }) => [message, remedy]);
    throw usageError(first!, rest.join('\n'));
  }
  for (const { message } of parsed.notices) log.warn(message);

  const { config } = parsed;
  const { connection, settings } = await logIn(config.connection, url, options.askPassword === true);
  try {
    const { tables, ...scope } = await chooseTables(connection, url.database, wishes, config.capture);
    const capture = { ...config.capture, ...scope };
    return { config: { ...config, connection: settings, capture }, database: url.database, tables };
  } finally {
    await connection.close();
  }
}

/** The URL's parameters are the driver's, as a connector's `database.*` options are. The password is left out. */
function rawConfigOf(url: DatabaseUrl, options: DatabaseOptions): RawConfig {
  const parameters = new Map(url.parameters);
  const take = (spelling: RegExp): string | undefined => {
    const [name = '', value] = [...parameters].find(([key]) => spelling.test(key)) ?? [];
    parameters.delete(name);
    return value;
  };
  const [modeInUrl, caInUrl] = [take(/^ssl[-_]?mode$/i), take(/^ssl[-_]?ca$/i)];
  const { sslCa = caInUrl, sslMode = modeInUrl ?? (sslCa && 'verify_ca') } = options;
  const given = Object.entries({
    'connector.class': 'MySqlConnector',
    'topic.prefix': 'tail',
    'connect.max-retries': '0',
    'connect.timeout.ms': parameters.has('connectTimeout') ? undefined : String(CONNECT_TIMEOUT_MS),
    ...Object.fromEntries([...parameters].map(([name, value]) => [`database.${name}`, value])),
    ...(options.getServerPublicKey ? { 'database.allowPublicKeyRetrieval': 'true' } : {}),
    'database.hostname': url.host,
    'database.port': url.port,
    'database.user': url.user,
    'database.ssl.mode': sslMode,
    'database.ssl.truststore': sslCa,
    'database.ssl.keystore': options.sslKeystore,
  });
  return Object.fromEntries(given.filter((entry): entry is [string, string] => entry[1] !== undefined));
}

/** Without a password it tries none, so that an unreachable server is reported before anything is typed. */
async function logIn(base: ConnectionSettings, url: DatabaseUrl, mustAsk: boolean) {
  const ask = (): Promise<string> => askPassword(`Password of ${url.user} at ${url.host}: `);
  let settings = base;
  const open = async (password: string) => {
    settings = { ...base, password };
    return { settings, connection: await Connection.open(settings) };
  };
  const known = mustAsk ? await ask() : (url.password ?? process.env.MYSQL_PWD);
  try {
    return await open(known ?? '').catch(async (error: unknown) => {
      if (known === undefined && hasErrno(error, ER_ACCESS_DENIED) && canPrompt()) return open(await ask());
      throw error;
    });
  } catch (error) {
    throw explainFirstLogin(error, settings);
  }
}
