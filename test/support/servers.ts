import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import type { KafkaAddress } from '../../dev/kafka.ts';
import { MissingServerError } from '../../dev/missing-server.ts';
import type { MysqlAddress } from '../../dev/mysql.ts';
import { BUILD_NAMES, EXTRA_BUILDS, MARIADB, MYSQL, MYSQL_NO_GTID, type MysqlName } from '../../dev/mysql-names.ts';
import { MISSING_SERVER_STATUS } from '../../dev/pool.ts';
import type { RegistryAddress } from '../../dev/registry.ts';

export { hasGtidMode } from '../../dev/mysql-names.ts';
export { MARIADB, MYSQL, MYSQL_NO_GTID };

const isExtra = (name: string) => EXTRA_BUILDS.some((extra) => extra === name);

/** The extra servers that this run was asked to use. */
export const EXTRA_SERVERS = (process.env.TAILRACE_EXTRA_SERVERS ?? '').split(/[\s,]+/).filter(Boolean);
for (const name of EXTRA_SERVERS) {
  if (!isExtra(name)) throw new Error(`TAILRACE_EXTRA_SERVERS takes ${EXTRA_BUILDS.join(' and ')}, not "${name}".`);
}

/** `names`, each once, less the extra servers that this run was not asked to use. */
export const inThisRun = (...names: MysqlName[]) =>
  [...new Set(names)].filter((name) => !isExtra(name) || EXTRA_SERVERS.includes(name));

/** Every server of this run, the default first. */
export const MYSQL_NAMES = inThisRun(MYSQL, MYSQL_NO_GTID, ...BUILD_NAMES);

/** Every version of this run. */
export const MYSQL_VERSIONS = MYSQL_NAMES.filter((name) => name !== MYSQL_NO_GTID);

export function assertInThisRun(name: MysqlName) {
  if (inThisRun(name).length > 0) return;
  throw new Error(`${name} runs only when TAILRACE_EXTRA_SERVERS names it. Use MYSQL, MARIADB or inThisRun().`);
}

// Not fetch, which gives up after five minutes: a first use may have to download the server.
function fromPool<Address>(name: string): Promise<Address> {
  return new Promise((resolve, reject) => {
    get(`${process.env.TAILRACE_SERVERS}/${name}`, { agent: false }, async (response) => {
      const body = await text(response);
      if (response.statusCode === 200) resolve(JSON.parse(body));
      else reject(response.statusCode === MISSING_SERVER_STATUS ? new MissingServerError(body) : new Error(body));
    }).on('error', reject);
  });
}

export async function sharedMysql(name: MysqlName = MYSQL) {
  assertInThisRun(name);
  return fromPool<MysqlAddress>(name);
}

export const sharedKafka = () => fromPool<KafkaAddress>('kafka');
export const sharedRegistry = () => fromPool<RegistryAddress>('registry');
