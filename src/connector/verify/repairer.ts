import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { CapturedTable } from '../../capture/captured-table.ts';
import type { SideRead } from '../../capture/side-read.ts';
import type { Pace } from '../../capture/snapshot/pace.ts';
import { snapshotOrigin } from '../../capture/snapshot/row-publisher.ts';
import type { RunningTask } from '../running-task.ts';
import type { Entry } from './entry.ts';
import type { LaterChanges } from './later-changes.ts';
import type { RecordReader } from './record-reader.ts';
import { type DeleteWriters, deleteWriters, publishRepairs, type Repair, type RepairParts } from './repair.ts';
import type { TableReport } from './report.ts';

/** The stream waits for one batch. */
const BATCH_ROWS = 128;

/** The differences of one bucket that are still to be repaired. */
export interface Outstanding {
  readonly empty: boolean;
  /** Takes in a change that was published after the cut, and gives how many differences it has put right. */
  noteChange(change: Entry): number;
  /** Gives repairs, and counts them as done. */
  take(most: number): Repair[];
}

export interface RepairTarget {
  readonly table: CapturedTable;
  readonly topic: string;
  readonly reader: RecordReader;
  readonly side: SideRead;
  readonly later: LaterChanges;
  readonly report: TableReport;
}

/** Publishes repairs in small batches, at the snapshot's rate. Each batch first takes in the changes that came before it. */
export class Repairer {
  readonly #task: RunningTask;
  readonly #target: RepairTarget;
  readonly #pace: Pace;
  readonly #batchRows: number;
  /** The repairs that could not be written, such as rows that are too large, and why the first could not. */
  readonly #unwritten = { count: 0, reason: '' };
  #publisher: { readonly parts: RepairParts; readonly writers: DeleteWriters } | undefined;

  constructor(task: RunningTask, target: RepairTarget) {
    const { maxRowsPerSecond } = task.config.capture.snapshot;
    this.#task = task;
    this.#target = target;
    this.#pace = task.capture.pace;
    this.#batchRows = Math.min(BATCH_ROWS, Math.ceil(maxRowsPerSecond ?? BATCH_ROWS));
  }

  /** Why some repairs were not published, if any were not. */
  get shortfall(): string | undefined {
    const { count, reason } = this.#unwritten;
    return count === 0 ? undefined : `${count} of the table's rows could not be repaired: ${reason}`;
  }

  async repair(outstanding: Outstanding, bucket: number): Promise<void> {
    if (outstanding.empty) return;
    const { capture } = this.#task;
    const { side, later, report } = this.#target;
    this.#publisher ??= await this.#openPublisher();
    const { parts, writers } = this.#publisher;
    const catchUp = later.follow(bucket, (change) => {
      report.repaired += outstanding.noteChange(change);
    });
    while (!outstanding.empty) {
      await this.#pace.take(0, side.signal);
      // The sequencer would run a step that follows at once before it turns to the stream.
      await yieldToEventLoop();
      // Most changes are taken in here, while the stream runs.
      await catchUp();
      await capture.sequencer.between(async () => {
        side.requireIntact();
        await catchUp();
        const repairs = outstanding.take(this.#batchRows);
        this.#pace.correct(repairs.length);
        const unwritten = this.#unwritten;
        const unwrittenBefore = unwritten.count;
        const origin = snapshotOrigin(capture.checkpoint(), Date.now(), ({ message, remedy }) => {
          if (unwritten.count++ === 0) unwritten.reason = `${message} ${remedy}`;
        });
        const published = await publishRepairs(parts, writers, repairs, origin);
        report.repaired += published - (unwritten.count - unwrittenBefore);
      });
    }
  }

  async #openPublisher(): Promise<{ parts: RepairParts; writers: DeleteWriters }> {
    const { config, capture, committer: output, sink, formatContext: context } = this.#task;
    const { table, reader } = this.#target;
    const checkpoint = () => capture.checkpoint();
    const topic = await sink.open(this.#target.topic);
    const parts = { table, settings: config.format, context, output, reader, checkpoint, topic };
    return { parts, writers: await deleteWriters(parts, snapshotOrigin(capture, Date.now())) };
  }
}
