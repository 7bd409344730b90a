import { condaTool } from './conda.ts';
import { debianCodename } from './debian.ts';

/** They have no build from a source that we trust, so the tests use them only when asked to. */
export const EXTRA_BUILDS = ['mysql-5.6', 'mariadb-11.4'] as const;

export const BUILD_NAMES = [
  'mysql-8.4',
  'mysql-9',
  'mysql-8.0',
  'mysql-5.7',
  'mariadb-11.8',
  'mariadb-10.11',
  ...EXTRA_BUILDS,
] as const;

export type BuildName = (typeof BUILD_NAMES)[number];

export const ALL_MYSQL_NAMES = [...BUILD_NAMES, 'mysql-8.4-no-gtid', 'mysql-8.0-no-gtid'] as const;

export type MysqlName = (typeof ALL_MYSQL_NAMES)[number];

/** The default server. Without a conda tool, 8.0 is the only MySQL to be had. */
export const MYSQL = condaTool() ? 'mysql-8.4' : 'mysql-8.0';
export const MYSQL_NO_GTID = `${MYSQL}-no-gtid` as const;
/** The default MariaDB. Only a Debian machine has a source for 11.8. */
export const MARIADB = debianCodename() ? 'mariadb-11.8' : 'mariadb-10.11';

export const buildOf = (name: MysqlName): BuildName => name.replace('-no-gtid', '') as BuildName;

/** MariaDB always has GTIDs, and no such setting. */
export const hasGtidMode = (name: MysqlName): boolean => /^mysql-(5\.7|8\.\d|9)$/.test(name);
