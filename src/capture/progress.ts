import type { BinlogPosition } from '../mysql/binlog/transaction.ts';

/** Up to when a place in the binlog holds all changes, by the worker's clock. A time that is not known is absent. */
export interface Freshness {
  readonly position: BinlogPosition;
  /** All that the server had logged by then lies before the position. */
  readonly loggedAt: number | undefined;
  /** So does all that was first committed by then. On a replica that is earlier. */
  readonly originAt: number | undefined;
}

export type RangeState = 'done' | 'claimed' | 'unread';

export interface TableProgress {
  /** `db.table` */
  readonly table: string;
  readonly state: 'waiting' | 'reading' | 'done';
  readonly rowsRead: number;
  /** The server's rough figure, once it has been asked. */
  readonly rowsEstimated: number | undefined;
  /** The key space in order, with about how many rows each stretch holds. */
  readonly ranges: readonly { readonly state: RangeState; readonly rows: number }[];
}

export interface CaptureProgress {
  readonly phase: 'snapshot' | 'streaming' | 'finished';
  readonly snapshotPaused: boolean;
  readonly position: { readonly file: string; readonly pos: number; readonly gtids: string | undefined };
  /** How old the last change was when it was read; 0 while the stream is idle. */
  readonly lagMs: number;
  readonly tables: readonly TableProgress[];
  readonly chunksRead: number;
  readonly chunksVoided: number;
  /** The most chunks that were being read at one moment. */
  readonly mostChunksAtOnce: number;
}
