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
