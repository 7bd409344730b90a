import type { MysqlAddress } from '../../dev/mysql.ts';

const OLD_WORDS = {
  showBinlogStatus: 'SHOW MASTER STATUS',
  resetBinlogs: 'RESET MASTER',
  showReplicas: 'SHOW SLAVE HOSTS',
  startReplica: 'START SLAVE',
  stopReplica: 'STOP SLAVE',
  changeSource: 'CHANGE MASTER TO',
  /** The start of the options of `changeSource`, and of the function that waits for a position. */
  source: 'MASTER',
};

const NEW_WORDS: typeof OLD_WORDS = {
  showBinlogStatus: 'SHOW BINARY LOG STATUS',
  resetBinlogs: 'RESET BINARY LOGS AND GTIDS',
  showReplicas: 'SHOW REPLICAS',
  startReplica: 'START REPLICA',
  stopReplica: 'STOP REPLICA',
  changeSource: 'CHANGE REPLICATION SOURCE TO',
  source: 'SOURCE',
};

/** The statements about replication that this server takes. MySQL 8.4 dropped the old ones. */
export const wordsOf = ({ name }: MysqlAddress) => (/^mysql-(8\.4|9)/.test(name) ? NEW_WORDS : OLD_WORDS);

/** The statements that make `replica` follow `primary` as its admin, from a position or else by GTIDs. */
export function replicateSql(replica: MysqlAddress, primary: MysqlAddress, from?: { file: string; pos: number }) {
  const { changeSource, source, startReplica } = wordsOf(replica);
  const byGtids = replica.flavor === 'mariadb' ? 'MASTER_USE_GTID = slave_pos' : `${source}_AUTO_POSITION = 1`;
  const options = [
    `${source}_HOST = '${primary.host}', ${source}_PORT = ${primary.port}`,
    `${source}_USER = '${primary.admin.user}', ${source}_PASSWORD = '${primary.admin.password}'`,
    from ? `${source}_LOG_FILE = '${from.file}', ${source}_LOG_POS = ${from.pos}` : byGtids,
    // From MySQL 8 on, a first login without TLS needs the primary's public key.
    ...(/^mysql-[89]/.test(replica.name) ? [`GET_${source}_PUBLIC_KEY = 1`] : []),
  ];
  return `${changeSource} ${options.join(', ')}; ${startReplica}`;
}
