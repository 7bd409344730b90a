import { TailraceError } from '../../errors.ts';
import type { Flavor } from '../server-info.ts';
import { MariadbGtidSet } from './mariadb-gtid-set.ts';
import { MysqlGtidSet } from './mysql-gtid-set.ts';

/** The transactions that a server has executed, or a reader has seen. Two sets that meet are of one flavour. */
export interface GtidSet {
  readonly flavor: Flavor;
  readonly isEmpty: boolean;
  /** Adds one GTID in place: `uuid:7`, `uuid:tag:7` or `0-1-7`. */
  add(gtid: string): void;
  has(gtid: string): boolean;
  contains(other: GtidSet): boolean;
  /** What this set has and `other` lacks. On MariaDB: this set's positions in the domains where `other` is behind. */
  subtract(other: GtidSet): GtidSet;
  union(other: GtidSet): GtidSet;
  /** A source is a server's UUID; on MariaDB, `domain-server`. */
  filter(keep: (source: string) => boolean): GtidSet;
  clone(): GtidSet;
  /** The server's own text form, without white space. */
  toString(): string;
}

export function parseGtidSet(flavor: Flavor, text: string): GtidSet {
  const set = flavor === 'mysql' ? MysqlGtidSet.parse(text) : MariadbGtidSet.parse(text);
  if (set !== undefined) return set;
  const example = flavor === 'mysql' ? '3e11fa47-71ca-11e1-9e33-c80aa9429562:1-5:8' : '0-1-100,5-2-17';
  throw new TailraceError(
    'GtidSetError',
    `${JSON.stringify(text.slice(0, 200))} is not a ${flavor === 'mysql' ? 'MySQL' : 'MariaDB'} GTID set.`,
    { remedy: `Write it as the server does, such as ${example}.` },
  );
}
