import type { GtidSet } from '../mysql/binlog/gtid-set.ts';
import { comparePositions } from '../mysql/binlog/position.ts';
import { scanEvents } from '../mysql/binlog/scan-events.ts';
import type { BinlogPosition } from '../mysql/binlog/transaction.ts';
import { currentPosition } from '../mysql/binlog-status.ts';
import type { ConnectionPool } from '../mysql/connection-pool.ts';
import type { NamedEffect } from '../schema/ddl-change.ts';
import { comparedId, comparedName, type ServerTraits } from '../schema/server-traits.ts';
import type { TableName } from '../schema/table.ts';
import { tablesNamed } from '../schema/tables-named.ts';

export interface Touch {
  /** The first DDL made the table, or gave its name to one that the stream follows, so it was not there before. */
  readonly created: boolean;
  /** The end of the last DDL. */
  readonly last: BinlogPosition;
}

/** What is known of the place at which a scan begins. */
export interface ScanStart {
  /** The stream follows the table's definition from there. */
  isFollowed(table: TableName): boolean;
  /** There was no such table. */
  isAbsent(table: TableName): boolean;
}

const UNKNOWN_START: ScanStart = { isFollowed: () => false, isAbsent: () => false };

/**
 * Which tables DDL has touched in the stretches scanned so far. A definition that was read from the server before a scan
 * also held at any scanned position after its table's last touch: DDL keeps its lock until it is in the binlog.
 */
export class DdlScan {
  #scannedTo: BinlogPosition | undefined;
  readonly #pool: ConnectionPool;
  readonly #traits: ServerTraits;
  readonly #start: ScanStart;
  readonly #tables = new Map<string, Touch>();
  readonly #databases = new Set<string>();

  constructor(pool: ConnectionPool, traits: ServerTraits, start = UNKNOWN_START) {
    this.#start = start;
    this.#pool = pool;
    this.#traits = traits;
  }

  async extendToNow(from: BinlogPosition | GtidSet): Promise<void> {
    const until = await this.#pool.use(currentPosition);
    await scanEvents(this.#pool, { from, until, wants: () => false }, (event, { end }) => {
      if (event.kind === 'statement') for (const effect of tablesNamed(event, this.#traits)) this.#note(effect, end);
    });
    this.#scannedTo = until;
  }

  /** Scans what it has not yet scanned between `position` and now. No call may name an earlier position than the last. */
  cover(position: BinlogPosition): Promise<void> {
    const scanned = this.#scannedTo ?? position;
    return this.extendToNow(comparePositions(scanned, position) > 0 ? scanned : position);
  }

  touch(table: TableName): Touch | undefined {
    return this.#tables.get(comparedId(table, this.#traits));
  }

  touchedDatabase(name: string): boolean {
    return this.#databases.has(comparedName(name, this.#traits));
  }

  #note(effect: NamedEffect, end: BinlogPosition): void {
    if ('database' in effect) {
      if (effect.kind !== 'create-database') this.#databases.add(comparedName(effect.database, this.#traits));
      return;
    }
    // MySQL logs CREATE TABLE IF NOT EXISTS also when the table exists.
    const wasAbsent = this.#start.isAbsent(effect.table) || this.touchedDatabase(effect.table.database);
    const makes = effect.kind === 'create' && (!effect.ifNotExists || wasAbsent);
    if (effect.kind === 'rename') {
      const followed = this.touch(effect.from)?.created === true || this.#start.isFollowed(effect.from);
      this.#noteTouch(effect.from, false, end);
      this.#noteTouch(effect.table, followed, end);
    } else if (makes || effect.kind === 'alter' || effect.kind === 'drop') this.#noteTouch(effect.table, makes, end);
  }

  #noteTouch(table: TableName, makes: boolean, end: BinlogPosition): void {
    // Earlier DDL on the name of an absent table was about a view.
    const created = (makes && this.#start.isAbsent(table)) || (this.touch(table)?.created ?? makes);
    this.#tables.set(comparedId(table, this.#traits), { created, last: end });
  }
}
