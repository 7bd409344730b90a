import { TailraceError } from '../errors.ts';
import type { Origin } from '../format/record-format.ts';
import { silentLog } from '../log.ts';
import type {
  BinlogPosition,
  ChangeEvent,
  RowsEvent,
  SourceTransaction,
  StatementEvent,
} from '../mysql/binlog/transaction.ts';
import { qualifiedName } from '../schema/table.ts';
import { tablesNamed } from '../schema/tables-named.ts';
import type { CapturedTable } from './captured-table.ts';
import type { Output } from './output.ts';
import { Sequencer } from './sequencer.ts';
import { ServerOrder } from './server-order.ts';
import { SideChunks, type SideEncoder, unreadable } from './side-chunks.ts';
import { Pace } from './snapshot/pace.ts';
import { Snapshot, type SnapshotContext } from './snapshot/snapshot.ts';
import { SnapshotPlan } from './snapshot/snapshot-plan.ts';
import type { RowsTarget, TrackedTables } from './tracked-tables.ts';

export const TABLE_DISTURBED_ERROR = 'TableDisturbedError';

/** The task's own snapshots keep most of its connections. */
const MOST_READERS = 2;
/** At a tenth of a second between tries, this is at least twenty seconds. */
const MOST_TRIES_WITHOUT_KEY = 200;
/** The caller's encoder needs only each row's last state, whatever the table's own records are. */
const PLAIN_RECORDS = {
  describe: () => ({ topic: undefined, route: '', keyForm: '', outbox: false, sharesKeys: false }),
};

export interface SideContext extends SnapshotContext {
  readonly tables: TrackedTables;
}

/** Its steps run in the task's loop, but its failure is not the task's. */
class SideSequencer extends Sequencer {
  readonly #task: Sequencer;

  constructor(task: Sequencer) {
    super();
    this.#task = task;
  }

  override wake(): void {
    this.#task.wake();
  }
}

/**
 * A first snapshot of one table and the changes that follow it, which go to an encoder of the caller's and are neither
 * published nor stored. Once `complete`, what the encoder was given adds up to the table at the stream's position,
 * between any two source transactions.
 */
export class SideRead {
  readonly complete: Promise<void>;
  readonly #context: SideContext;
  readonly #table: CapturedTable;
  readonly #sequencer: Sequencer;
  readonly #plan: SnapshotPlan;
  readonly #snapshot: Snapshot;
  readonly #order: ServerOrder;
  readonly #chunks: SideChunks;
  #onComplete!: () => void;

  /** Runs between source transactions. */
  constructor(context: SideContext, table: CapturedTable, encoder: SideEncoder, caughtUpAt: BinlogPosition) {
    const { tables } = context;
    const { database, name } = table.definition;
    const { chunkRows, readers } = context.settings;
    // A paced SELECT of a whole table would keep DDL waiting, and all writers behind that. Its rows are paced afterwards.
    const isSingleRead = table.key.columns.length === 0 || table.key.unsplittable === true;
    const settings = {
      ...context.settings,
      onDemandChunkRows: chunkRows,
      readers: Math.min(readers, MOST_READERS),
      delayMs: 0,
      closeIdleReaders: false,
      everyChange: () => false,
    };
    const observer = { snapshotEvent: async () => {}, schemaChanged() {} };
    const sequencer = new SideSequencer(context.sequencer);
    const plan = new SnapshotPlan(
      { ...context, settings, observer, format: PLAIN_RECORDS, traits: tables.catalog.traits, log: silentLog },
      {
        snapshots: [{ database, name, command: 'verification', published: false, done: [] }],
        streamedRows: [],
        snapshotPaused: false,
        snapshotBegun: false,
      },
    );
    const output = unpublished(context.output);
    const unlimited = new Pace(context.clock, undefined, 0);
    const [readPace, pace] = isSingleRead ? [unlimited, context.pace] : [context.pace, unlimited];
    const chunks = new SideChunks({ plan, sequencer, encoder, pace, point: context.point });
    const takeChunk = chunks.take.bind(chunks);
    this.#chunks = chunks;
    this.#context = context;
    this.#table = { ...table, encoder };
    this.#sequencer = sequencer;
    this.#plan = plan;
    this.#snapshot = new Snapshot(
      { ...context, settings, sequencer, plan, output, takeChunk, pace: readPace },
      caughtUpAt,
    );
    this.#order = new ServerOrder(tables, plan);
    plan.bind(this.#table);
    this.complete = new Promise((resolve, reject) => {
      this.#onComplete = resolve;
      this.signal.addEventListener('abort', () => reject(this.signal.reason));
    });
    this.complete.catch(() => {});
  }

  /** Aborted, with the reason, once the encoder no longer follows the table. */
  get signal(): AbortSignal {
    return this.#sequencer.signal;
  }

  get rowsEstimated(): number | undefined {
    return this.#plan.progress()[0]?.rowsEstimated;
  }

  follows({ table }: RowsTarget): boolean {
    return table.definition === this.#table.definition && !this.signal.aborted;
  }

  /** Never rejects. */
  async write(
    event: RowsEvent,
    { changes }: RowsTarget,
    transaction: SourceTransaction,
    origin: Origin,
    upcoming: Iterable<ChangeEvent>,
  ): Promise<void> {
    try {
      const snapshot = this.#plan.readOf(event.tableMap);
      if (snapshot !== undefined) {
        if (!this.#order.knows(event, snapshot)) await this.#order.learn(upcoming);
        this.signal.throwIfAborted();
        snapshot.enter(transaction);
      }
      const writer = snapshot ?? this.#table.encoder;
      for (changes.open(event); changes.next(); ) {
        if (changes.operation === 'insert') writer.insert(changes.after, origin, changes.index);
        else if (changes.operation === 'update') writer.update(changes.before, changes.after, origin, changes.index);
        else writer.delete(changes.before, origin, changes.index);
      }
    } catch (error) {
      this.end(error);
    }
  }

  /** TRUNCATE and partition DDL change rows without changing the definition. */
  noteStatement(statement: StatementEvent): void {
    const { tables } = this.#context;
    const own = tables.idOf(this.#table.definition);
    const touches = tablesNamed(statement, tables.catalog.traits).some(
      (effect) => 'table' in effect && effect.kind !== 'create' && tables.idOf(effect.table) === own,
    );
    if (touches) this.end(this.#disturbed('DDL'));
  }

  /** Throws unless the encoder has been given every change up to the stream's position. */
  requireIntact(): void {
    const { tables, plan } = this.#context;
    const { definition } = this.#table;
    if (tables.catalog.get(definition) !== definition) this.end(this.#disturbed('DDL'));
    if (plan.stored(definition) !== undefined) this.end(this.#disturbed('a snapshot'));
    this.signal.throwIfAborted();
  }

  /** Runs between source transactions. Never rejects. */
  async advance(): Promise<void> {
    try {
      this.requireIntact();
      this.#order.forget();
      await this.#sequencer.runSteps();
      this.#requireProgress();
      if (!this.#plan.empty && !this.#chunks.busy) await this.#snapshot.advance();
      if (this.#plan.empty && !this.#chunks.busy) this.#onComplete();
    } catch (error) {
      this.end(error);
    }
  }

  end(reason: unknown): void {
    if (!this.signal.aborted) this.#sequencer.end(reason);
  }

  /** Frees the chunks. Only the task's loop may, since it may be in the middle of one when `end` is called. */
  release(): void {
    this.#plan.close();
  }

  /** A first snapshot goes on trying, but a verification must come to an end. */
  #requireProgress(): void {
    if (this.#table.key.unique) return;
    for (const { tries, locked } of this.#plan.snapshots()) {
      if (tries >= MOST_TRIES_WITHOUT_KEY && !locked) {
        throw unreadable(
          'the table has no unique key, and changes too often for a read to be placed among its changes.',
        );
      }
    }
  }

  #disturbed(cause: string): TailraceError {
    const message = `${cause} touched ${qualifiedName(this.#table.definition)} while it was being read.`;
    return new TailraceError(TABLE_DISTURBED_ERROR, message, { recovery: 'retry' });
  }
}

function unpublished({ format }: Output): Output {
  return {
    format,
    congested: false,
    drain: async () => {},
    uncommittedBytes: 0,
    atomicBytes: Number.POSITIVE_INFINITY,
    longestOpenMs: Number.POSITIVE_INFINITY,
    commit: async () => {},
    offer: async () => {},
  };
}
