import type { RecordFormat } from '../format/record-format.ts';
import type { Checkpoint } from './state.ts';

/** How fast Kafka takes records. */
export interface OutputPace {
  /** Record bytes that one commit should hold at most. */
  readonly commitBytes: number;
  /** How long it is since Kafka took records, or since the end of a pause that it asked for. */
  readonly quietMs: number;
  /** About this many more bytes will be written before a commit is possible. */
  expect(bytes: number): void;
}

/** Where capture writes. Records become visible when a checkpoint is committed with them. */
export interface Output {
  readonly format: RecordFormat;
  /** `drain()` must be awaited before more is written. */
  readonly congested: boolean;
  drain(): Promise<void>;
  readonly uncommittedBytes: number;
  /** A commit has been begun, and has not succeeded yet. */
  readonly committing?: boolean;
  /** A source transaction with more record bytes than this is split. */
  readonly atomicBytes: number;
  /** Records must be committed within this time, or Kafka gives their transaction up. */
  readonly longestOpenMs: number;
  /** Absent where the output takes any amount in time. */
  readonly pace?: OutputPace;
  /** Starts a commit as soon as the one before it has ended, and does not wait for its outcome. */
  commit(checkpoint: Checkpoint): Promise<void>;
  /** Waits for the outcome of the commit that is under way. */
  settled?(): Promise<void>;
  /** Called between source transactions, where the output may commit if it sees fit. `idle`: nothing more is at hand. */
  offer(checkpoint: () => Checkpoint, idle: boolean): Promise<void>;
}

/** A record that waits for its topic or schema may yet mark a drift, so the checkpoint is taken once none is waiting. */
export async function commitWritten(output: Output, checkpoint: () => Checkpoint): Promise<void> {
  if (output.format.pending !== undefined) await output.format.pending;
  await output.commit(checkpoint());
}
