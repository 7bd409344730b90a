import type { Log } from '../log.ts';
import type { BinlogPosition, SourceTransaction, TransactionStream } from '../mysql/binlog/transaction.ts';
import type { Catalog } from '../schema/catalog.ts';
import { qualifiedName } from '../schema/table.ts';
import { noteStreamWork } from '../turns.ts';
import type { Warnings } from '../warnings.ts';
import type { CapturedTable } from './captured-table.ts';
import type { CaptureObserver } from './observer.ts';
import { commitWritten, type Output } from './output.ts';
import type { CaptureProgress } from './progress.ts';
import { type AwaitScan, awaitScan } from './scan-wait.ts';
import { Sequencer } from './sequencer.ts';
import type { CaptureSettings } from './settings.ts';
import type { SideEncoder } from './side-chunks.ts';
import { type SideContext, SideRead } from './side-read.ts';
import { type SkipRequests, Skips } from './skips.ts';
import { type Clock, systemClock } from './snapshot/clock.ts';
import { Pace } from './snapshot/pace.ts';
import { Snapshot } from './snapshot/snapshot.ts';
import { type PlanState, SnapshotPlan } from './snapshot/snapshot-plan.ts';
import type { Source } from './source.ts';
import type { ResumedTransaction } from './split-transaction.ts';
import type { CaptureState, Checkpoint, StoredTable } from './state.ts';
import { StreamClock } from './stream-clock.ts';
import type { StreamPoint } from './stream-point.ts';
import type { SurveyTopics } from './table-routes.ts';
import { TrackedTables } from './tracked-tables.ts';
import { TransactionWriter } from './transaction-writer.ts';

export interface CaptureContext {
  readonly source: Source;
  readonly output: Output;
  readonly settings: CaptureSettings;
  readonly observer: CaptureObserver;
  readonly log: Log;
  readonly warnings: Warnings;
  readonly clock?: Clock;
  readonly surveyTopics?: SurveyTopics;
  readonly skipRequests?: SkipRequests;
}

/** Where a run begins, and all that holds there. */
export interface Opening extends PlanState {
  readonly point: StreamPoint;
  readonly resumed: ResumedTransaction | undefined;
  readonly catalog: Catalog;
  readonly tables: readonly StoredTable[];
  readonly routes: CaptureState['routes'];
  /** The end of the binlog when the run began. */
  readonly serverPosition: BinlogPosition;
  readonly keepsNullableKey?: CaptureState['keepsNullableKey'];
}

/** One run of the algorithm, over one server's binlog. A lost connection ends it; the next run starts from a checkpoint. */
export class Capture {
  readonly sequencer = new Sequencer();
  readonly clock: StreamClock;
  readonly plan: SnapshotPlan;
  readonly tables: TrackedTables;
  readonly warnings: Warnings;
  /** Snapshots and verifications share the one limit on rows a second. */
  readonly pace: Pace;
  readonly skips: Skips;
  readonly #context: CaptureContext;
  readonly #point: StreamPoint;
  readonly #snapshot: Snapshot;
  readonly #writer: TransactionWriter;
  readonly #sideContext: SideContext;
  readonly #keepsNullableKey: CaptureState['keepsNullableKey'];
  #state: CaptureState | undefined;
  #stateVersion = -1;
  #lagMs = 0;
  #following = false;
  #stopping = false;

  constructor(context: CaptureContext, opening: Opening) {
    const { output, settings, clock = systemClock } = context;
    const { format } = output;
    const { point, catalog } = opening;
    this.#context = context;
    this.warnings = context.warnings;
    this.skips = new Skips(context.warnings, context.source.identity, context.skipRequests);
    this.#point = point;
    this.pace = new Pace(clock, settings.snapshot.maxRowsPerSecond, 0);
    const isPending = () => output.uncommittedBytes > 0 || output.committing || output.congested;
    this.clock = new StreamClock(point, opening.serverPosition, () => !isPending() && !this.sequencer.signal.aborted);
    this.#keepsNullableKey = opening.keepsNullableKey;
    this.plan = new SnapshotPlan(
      { ...context, clock, format, traits: catalog.traits, settings: settings.snapshot },
      opening,
    );
    const checkpoint = (): Checkpoint => this.checkpoint();
    const wait: AwaitScan = (scan) => awaitScan(scan, output, () => this.#writer.checkpoint());
    const shared = { ...context, point, plan: this.plan, format, checkpoint, awaitScan: wait };
    const reading = { ...shared, clock, settings: settings.snapshot, sequencer: this.sequencer, pace: this.pace };
    this.tables = new TrackedTables({ ...shared, wake: () => this.sequencer.wake() }, opening);
    this.#snapshot = new Snapshot({ ...reading, skips: this.skips }, opening.serverPosition);
    this.#writer = new TransactionWriter({ ...shared, tables: this.tables, skips: this.skips }, opening.resumed);
    this.#sideContext = { ...reading, tables: this.tables };
  }

  get finished(): boolean {
    return !this.#context.settings.stream && this.plan.empty;
  }

  get position(): BinlogPosition {
    return this.#point.position;
  }

  /** As `db.table`. */
  get capturedTables(): string[] {
    return this.tables.state.tables.filter(({ captured }) => captured).map(qualifiedName);
  }

  /** All at once, so that their topics are created together. */
  async compilePlannedTables(): Promise<void> {
    await Promise.all(this.plan.state.snapshots.map((table) => this.tables.compiled(table)));
  }

  /** Follows the stream until `stop()`, or to the end of a snapshot that nothing is to follow; then commits. */
  async run(stream: TransactionStream): Promise<void> {
    this.clock.stream = stream;
    const { sequencer } = this;
    const { output } = this.#context;
    const checkpoint = (): Checkpoint => this.checkpoint();
    let arrived: readonly SourceTransaction[] | undefined;
    const fetch = (): void => {
      stream.read().then(
        (batch) => {
          arrived = batch;
          sequencer.wake();
        },
        (error: unknown) => sequencer.end(error),
      );
    };
    this.#following = true;
    try {
      await this.compilePlannedTables();
      fetch();
      for (sequencer.wake(); !this.#stopping && !this.finished; ) {
        await sequencer.next();
        const batch = arrived;
        const bytesBefore = output.uncommittedBytes;
        if (batch !== undefined) {
          arrived = undefined;
          this.clock.beginBatch();
          await this.#writer.write(batch);
          this.clock.endBatch(batch, stream.backlog);
          this.#lagMs = stream.backlog && this.#point.timestamp > 0 ? Date.now() - this.#point.timestamp * 1000 : 0;
          fetch();
        }
        const wroteChanges = output.uncommittedBytes !== bytesBefore;
        if (wroteChanges) noteStreamWork();
        await sequencer.runSteps();
        if (this.#point.located) await this.tables.advance(!stream.backlog, this.#point.position);
        if (!this.plan.empty) await this.#snapshot.advance();
        if (this.#writer.side !== undefined) await this.#advanceSide(this.#writer.side);
        // Changes are committed at once. Chunks can wait for each other, which saves commits.
        await output.offer(checkpoint, !stream.backlog && (wroteChanges || !this.#snapshot.busy));
      }
      await commitWritten(output, checkpoint);
    } finally {
      sequencer.end(new Error('the task has stopped'));
      this.plan.close();
      this.#writer.side?.end(sequencer.signal.reason);
      this.#writer.side?.release();
    }
  }

  /** False if no last commit will follow soon, as in a locking snapshot, where the stream has yet to be followed. */
  stop(): boolean {
    this.#stopping = true;
    this.sequencer.wake();
    return this.#following;
  }

  /** Begins to read a table without publishing it, in place of any earlier such read. */
  async readAside(table: CapturedTable, encoder: SideEncoder): Promise<SideRead> {
    const caughtUpAt = await this.#context.source.position();
    return this.sequencer.between(() => {
      this.#writer.side?.end(new Error('another table is being read'));
      this.#writer.side?.release();
      this.#writer.side = new SideRead(this.#sideContext, table, encoder, caughtUpAt);
      return this.#writer.side;
    });
  }

  async #advanceSide(side: SideRead): Promise<void> {
    await side.advance();
    if (!side.signal.aborted) return;
    side.release();
    this.#writer.side = undefined;
  }

  /** Holds only between source transactions. */
  checkpoint(): Checkpoint {
    const { resumed } = this.#writer;
    const version = this.plan.version + this.tables.version + this.tables.routes.version;
    const { drifts } = this.warnings;
    if (
      this.#state?.drifts !== drifts ||
      version !== this.#stateVersion ||
      this.#state.publishedPart !== resumed?.part
    ) {
      this.#state = {
        server: this.#context.source.identity,
        ...this.tables.state,
        ...this.plan.state,
        drifts,
        keepsNullableKey: this.#keepsNullableKey,
        publishedPart: resumed?.part,
      };
      this.#stateVersion = version;
    }
    const { resumePoint, mark, timestamp, serverId } = this.#point;
    const snapshotting = this.plan.firstSnapshots > 0;
    const times = { timestamp, freshness: this.clock.read };
    return { ...resumePoint, ...times, mark, serverId, skip: resumed?.skip, snapshotting, state: this.#state };
  }

  progress(): CaptureProgress {
    const { position, gtids } = this.#point.resumePoint;
    return {
      phase: this.finished ? 'finished' : this.plan.empty ? 'streaming' : 'snapshot',
      snapshotPaused: this.plan.paused,
      position: { ...position, gtids },
      lagMs: Math.max(0, this.#lagMs),
      tables: this.plan.progress(),
      chunksRead: this.#snapshot.chunksRead,
      chunksVoided: this.#snapshot.reader.chunksVoided,
      mostChunksAtOnce: this.#snapshot.reader.mostAtOnce,
    };
  }
}
