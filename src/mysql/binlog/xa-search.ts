import { TailraceError } from '../../errors.ts';
import { binlogFiles } from '../binlog-status.ts';
import type { ConnectionPool } from '../connection-pool.ts';
import { BinlogReader, type ReadSettings, scanBinlog } from './binlog-reader.ts';
import { SCAN_SERVER_ID } from './dump-request.ts';
import type { LoggedTransaction } from './logged-transaction.ts';
import { compareFiles, comparePositions, FIRST_EVENT_POS, formatPosition } from './position.ts';
import type { BinlogPosition } from './transaction.ts';

interface FileIndex {
  scannedTo: BinlogPosition;
  /** The transactions that the file has prepared and not ended, up to there. */
  readonly open: Map<string, { readonly start: BinlogPosition; readonly end: BinlogPosition }>;
}

/**
 * Finds the prepare of an XA commit in the binlog, so that none has to be stored across restarts. What a scan learns is
 * kept, since the other transactions that were open at the same restart are about to commit too.
 */
export class XaSearch {
  readonly #pool: ConnectionPool;
  readonly #settings: ReadSettings;
  #indexes = new Map<string, FileIndex>();
  #closed = false;

  constructor(pool: ConnectionPool, settings: ReadSettings) {
    this.#pool = pool;
    const { wants, includeQuery, readTimeoutMs, memoryBytes, spillDirectory } = settings;
    this.#settings = { wants, includeQuery, readTimeoutMs, memoryBytes, spillDirectory };
  }

  /** Commits must be asked about in binlog order. Gives nothing if the prepare has been purged, or once closed. */
  async prepareOf(xid: string, commit: LoggedTransaction): Promise<LoggedTransaction | undefined> {
    // Outside the pool's bound, because those who hold its connections may be waiting for the stream.
    const connection = await this.#pool.openDedicated({ initialStatements: [] });
    const all = await binlogFiles(connection).finally(() => connection.close());
    const files = all.filter(({ name }) => compareFiles(name, commit.start.file) <= 0).reverse();
    this.#indexes = new Map(files.map(({ name }) => [name, this.#indexes.get(name) ?? emptyIndex(name)]));
    for (const { name, size } of files) {
      const index = this.#indexes.get(name)!;
      await this.#extend(index, name === commit.start.file ? commit.start : { file: name, pos: size });
      if (this.#closed) return undefined;
      const place = index.open.get(xid);
      if (place !== undefined) return this.#fetch(place.start, place.end);
    }
    return undefined;
  }

  close(): void {
    this.#closed = true;
  }

  async #extend(index: FileIndex, until: BinlogPosition): Promise<void> {
    if (comparePositions(index.scannedTo, until) >= 0) return;
    const plan = { ...this.#settings, wants: () => false, from: index.scannedTo, until };
    await scanBinlog(this.#pool, plan, ({ xa, start, end }) => {
      if (xa?.step === 'prepare') index.open.set(xa.xid, { start, end });
      else if (xa !== undefined) index.open.delete(xa.xid);
      index.scannedTo = end;
      return this.#closed;
    });
  }

  async #fetch(from: BinlogPosition, until: BinlogPosition): Promise<LoggedTransaction> {
    const reader = await BinlogReader.open(this.#pool, { ...this.#settings, from, until, serverId: SCAN_SERVER_ID });
    try {
      const prepare = (await reader.read())?.find(({ xa }) => xa?.step === 'prepare');
      if (prepare !== undefined) return prepare;
      const message = `the XA transaction at ${formatPosition(from)} was gone when it was read again.`;
      throw new TailraceError('BinlogPositionError', message, { recovery: 'retry' });
    } finally {
      reader.close();
    }
  }
}

function emptyIndex(file: string): FileIndex {
  return { scannedTo: { file, pos: FIRST_EVENT_POS }, open: new Map() };
}
