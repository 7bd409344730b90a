import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import type { KafkaAddress } from '../../dev/kafka.ts';
import type { MysqlAddress, MysqlName } from '../../dev/mysql.ts';
import type { RegistryAddress } from '../../dev/registry.ts';

export { MYSQL_NAMES } from '../../dev/mysql.ts';

// Not fetch, which gives up after five minutes: a first use may have to download the server.
function fromPool<Address>(name: string): Promise<Address> {
  return new Promise((resolve, reject) => {
    get(`${process.env.TAILRACE_SERVERS}/${name}`, { agent: false }, async (response) => {
      const body = await text(response);
      if (response.statusCode === 200) resolve(JSON.parse(body));
      else reject(new Error(body));
    }).on('error', reject);
  });
}

export const sharedMysql = (name: MysqlName = 'mysql-8.0') => fromPool<MysqlAddress>(name);
export const sharedKafka = () => fromPool<KafkaAddress>('kafka');
export const sharedRegistry = () => fromPool<RegistryAddress>('registry');
