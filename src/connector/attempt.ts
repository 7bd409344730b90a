import { randomUUID } from 'node:crypto';
import type { Capture } from '../capture/capture.ts';
import { MysqlSource } from '../capture/mysql-source.ts';
import type { CaptureProgress } from '../capture/progress.ts';
import { runCapture } from '../capture/run-capture.ts';
import { SchemaWatch } from '../format/avro/schema-watch.ts';
import { createRecordFormat } from '../format/create-record-format.ts';
import type { RecordFormat } from '../format/record-format.ts';
import { KafkaCluster, type TopicFollower } from '../kafka/cluster.ts';
import type { RecordWriter } from '../kafka/record-writer.ts';
import { comparePositions, formatPosition } from '../mysql/binlog/position.ts';
import type { BinlogPosition } from '../mysql/binlog/transaction.ts';
import { ConnectionPool } from '../mysql/connection-pool.ts';
import { addressOf } from '../mysql/connection-settings.ts';
import { Waits } from '../waits.ts';
import { requireUsableServer } from './check.ts';
import { Committer } from './committer.ts';
import { isAboutRetries } from './failure-streak.ts';
import { formatContext } from './format-context.ts';
import { beat } from './heartbeat.ts';
import { notify } from './notifications.ts';
import { type Approach, openStorage, type Storage } from './open-storage.ts';
import type { RunningTask } from './running-task.ts';
import { ServerWatch } from './server-watch.ts';
import { Orders } from './signals/orders.ts';
import { SignalTable } from './signals/signal-table.ts';
import { StartDoubts } from './start-doubts.ts';
import { isAboutRestoredStorage } from './storage/restore-storage.ts';
import { warnOfKeyChange } from './take-over/key-change.ts';
import type { TaskContext } from './task-context.ts';
import { reportCapture, reportSnapshot } from './task-reports.ts';
import type { TaskStatistics } from './task-statistics.ts';
import { openTaskWriter } from './task-writer.ts';
import { UnloggedReplication } from './unlogged-replication.ts';
import { isFromReconciler, type Reconciler } from './verify/reconciler.ts';
import { isFromWatchdog } from './watchdog.ts';

/** These conditions are about the task, and so do not end with an attempt. */
const OUTLASTING = [isAboutRetries, isFromWatchdog, isAboutRestoredStorage, isFromReconciler];

/** A task's life between two failures: one producer epoch, one server, and state read afresh from Kafka. */
export class Attempt {
  readonly #context: TaskContext;
  readonly #statistics: TaskStatistics;
  readonly #reconciler: Reconciler;
  readonly #pool: ConnectionPool;
  readonly #producer: KafkaCluster;
  readonly #ended = new AbortController();
  readonly #serverWatch: ServerWatch;
  readonly #unlogged = new UnloggedReplication();
  readonly #waits = new Waits();
  readonly #doubts = new StartDoubts();
  /** Where the binlog ended when the attempt began. */
  #binlogEnd: BinlogPosition | undefined;
  #writer: RecordWriter | undefined;
  #committer: Committer | undefined;
  /** Set once the capture has begun. */
  #opened: { readonly task: RunningTask; readonly at: number } | undefined;
  #signalFollower: TopicFollower | undefined;

  constructor(context: TaskContext, statistics: TaskStatistics, reconciler: Reconciler) {
    this.#reconciler = reconciler;
    this.#context = context;
    this.#statistics = statistics;
    this.#pool = new ConnectionPool(context.config.connection);
    this.#producer = new KafkaCluster(context.config.kafka, context.log);
    this.#serverWatch = new ServerWatch(context.config, this.#pool, context.warnings, statistics.lag);
  }

  /** Undefined while the attempt is starting, and once it is over. */
  get running(): RunningTask | undefined {
    return this.#ended.signal.aborted ? undefined : this.#opened?.task;
  }

  /** How long ago the capture began; 0 if it has not. */
  get capturedMs(): number {
    return this.#opened === undefined ? 0 : performance.now() - this.#opened.at;
  }

  get progress(): CaptureProgress | undefined {
    return this.#capture?.progress();
  }

  /** It has published all that there was when it began, and has nothing to do now. */
  get isIdle(): boolean {
    const { progress } = this;
    if (progress === undefined || this.#binlogEnd === undefined || this.queueBytes > 0) return false;
    const isStreaming = progress.phase === 'streaming' || progress.snapshotPaused;
    return isStreaming && progress.lagMs === 0 && comparePositions(progress.position, this.#binlogEnd) >= 0;
  }

  get queueBytes(): number {
    return this.#writer?.queuedBytes ?? 0;
  }

  /** What its work is held up by; `undefined` if it has none. */
  get waitingFor(): string | undefined {
    const capture = this.#capture;
    if (this.#waits.oldest !== undefined) return this.#waits.oldest;
    if (this.#writer?.congested) return 'Kafka to take records';
    if (capture === undefined) return `${this.#mysql} to show the start position and the table definitions`;
    const { plan, position } = capture;
    const isDelayed = this.capturedMs < this.#context.config.capture.snapshot.delayMs;
    if (!plan.empty && !plan.paused && !isDelayed) return `${this.#mysql} to give the rows of a snapshot`;
    const end = this.#serverWatch.binlogEnd ?? position;
    if (comparePositions(position, end) < 0)
      return `${this.#mysql} to send its binlog after ${formatPosition(position)}`;
    return this.#writer?.uncommittedBytes ? 'its records to be ready for a commit' : undefined;
  }

  /** Where the stream is, if moving on is all that the attempt has to do. Changes to other tables need no commit. */
  get passing(): string {
    const capture = this.#capture;
    const isPassing = capture?.plan.empty && this.#waits.oldest === undefined && !this.#writer?.uncommittedBytes;
    return isPassing ? formatPosition(capture.position) : '';
  }

  /** Ends when the capture has stopped or finished and all is committed. Whatever the outcome, everything is closed. */
  async run(approach: Approach): Promise<void> {
    const { signal } = this.#ended;
    try {
      await new Promise<void>((resolve, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason));
        this.#work(approach).then(resolve, reject);
      });
    } finally {
      this.abort(new Error('the attempt is over'));
      this.#committer?.close();
      await Promise.allSettled([this.#signalFollower?.close(), this.#pool.close(), this.#producer.close()]);
    }
  }

  /** Asks for a last commit at the next boundary. False if nothing is running that could make one. */
  finish(): boolean {
    return this.#capture?.stop() ?? false;
  }

  abort(reason: unknown): void {
    this.#ended.abort(reason);
    this.#capture?.sequencer.end(reason);
  }

  get #mysql(): string {
    return `MySQL at ${addressOf(this.#pool.settings)}`;
  }

  get #capture(): Capture | undefined {
    return this.#opened?.task.capture;
  }

  async #work(approach: Approach): Promise<void> {
    const { config, kafka, log, warnings } = this.#context;
    const { otherWriters, onEvent } = this.#context.host;
    const endEarlierWarnings = warnings.beginAttempt((warning) => !OUTLASTING.some((is) => is(warning)));
    const waits = this.#waits;
    const source = await waits.during(`${this.#mysql} to log in and be checked`, this.#openSource());
    const { signal } = this.#ended;
    const writer = await waits.during(
      "Kafka to confirm the task's place and to open its producer",
      openTaskWriter(this.#context, this.#producer, signal, (error) => this.abort(error)),
    );
    this.#writer = writer;
    const start = {
      approach,
      source,
      producer: this.#producer,
      doubts: this.#doubts,
      statistics: this.#statistics,
      signal,
    };
    const storage = await waits.during(
      'Kafka to give the stored offset and state',
      openStorage(this.#context, writer, start),
    );
    const { resume, waitingSignals, verdicts, earlierPrefixes } = storage;
    await this.#pool.use((connection) => this.#unlogged.open(connection, resume, this.#doubts));

    const state = resume?.resumption.state;
    warnings.restoreDrifts(storage.drifts);
    const keepsNullableKey = new Set(state?.keepsNullableKey);
    const facts = { ...(await formatContext(source, config, randomUUID(), log)), warnings, keepsNullableKey };
    const sink = storage.topics.sink((topic, opening) => waits.during(`Kafka to open the topic ${topic}`, opening));
    const schemaWatch = SchemaWatch.of(config.format);
    schemaWatch.follow(signal).catch((error: unknown) => {
      if (!signal.aborted) this.abort(error);
    });
    const plain = await createRecordFormat(config.format, sink, { ...facts, waits, schemaWatch });
    const signalTable = config.task.signalTable && new SignalTable(config.task.signalTable, config.capture);
    const format = signalTable ? signalTable.tap(plain, (signal) => waitingSignals.add(signal)) : plain;
    if (resume !== undefined) format.restoreTransactionCounters(resume.offset);
    this.#statistics.follow(format.counters);

    const committer = this.#startCommitter(storage, format);
    await runCapture({
      source,
      output: committer,
      settings: signalTable ? signalTable.settings : config.capture,
      observer: {
        snapshotEvent: (event) => {
          reportSnapshot(this.#context.host, event);
          return notify(event, config.task, format, log);
        },
        schemaChanged: (tables, ddl) => {
          this.#statistics.noteSchemaChange(tables, ddl);
          this.#serverWatch.noteDdl();
          verdicts.keepOnly(() => this.#capture?.capturedTables ?? []);
        },
        resumedAfterUpdate: (table, before, after) => warnOfKeyChange(this.#context, table, before, after),
      },
      log,
      warnings,
      surveyTopics: (topics) =>
        waits.during('Kafka to tell which topics have records', this.#producer.surveyTopics(topics)),
      skipRequests: this.#context.skipRequests,
      resumption: resume?.resumption,
      repeatSnapshot: storage.repeatSnapshot,
      onOpen: (capture) => {
        this.#ended.signal.throwIfAborted();
        endEarlierWarnings();
        this.#doubts.markDrifts(warnings, capture.capturedTables);
        verdicts.keepOnly(() => capture.capturedTables);
        storage.topics.begin(capture.tables.routes.stored);
        reportCapture(this.#context, capture, source.identity, resume?.resumption);
        const orders = new Orders(capture, committer, log);
        const parts = { config, kafka, capture, committer, orders, warnings, otherWriters, earlierPrefixes };
        this.#begin({ ...parts, onEvent, verdicts, sink: writer, formatContext: facts }, storage);
      },
    });
    await committer.settled();
  }

  async #openSource(): Promise<MysqlSource> {
    const { config } = this.#context;
    // Logging in comes first, so that a refused login or certificate is reported under its own name.
    const login = MysqlSource.open(this.#pool, config.capture.snapshot);
    const source = await this.#context.firstLogin.watch(login, this.#ended.signal);
    this.#serverWatch.report(await requireUsableServer(this.#pool, config));
    this.#binlogEnd = await source.position();
    return source;
  }

  #startCommitter({ writer, checkpoints, signalTopic, waitingSignals }: Storage, format: RecordFormat): Committer {
    const { config } = this.#context;
    // Once `run` has closed everything, nothing would stop the committer's timer.
    this.#ended.signal.throwIfAborted();
    this.#committer = new Committer({
      writer,
      throughput: this.#context.kafkaMemory.throughput,
      format,
      settings: config.task,
      transactionTimeoutMs: config.writer.transactionTimeoutMs,
      isNews: (checkpoint) => checkpoints.isNews(checkpoint),
      store: (checkpoint) =>
        this.#waits.during(
          'Kafka to take and commit a transaction',
          checkpoints.commit(checkpoint, {
            ...format.transactionCounters(),
            ...signalTopic?.offsetKeys,
            ...waitingSignals.offsetKeys,
            ...this.#unlogged.offsetKeys,
          }),
        ),
      wake: () => this.#capture?.sequencer.wake(),
      fail: (error) => this.abort(error),
    });
    return this.#committer;
  }

  /** Starts what runs beside the capture. */
  #begin(task: RunningTask, { signalTopic, waitingSignals }: Storage): void {
    const { config, capture, committer, orders, warnings } = task;
    this.#opened = { task, at: performance.now() };
    waitingSignals.follow((read) => orders.signal(read));
    this.#signalFollower = signalTopic?.follow(config.task.topicPrefix, (read) => orders.signal(read));
    beat(config.task, capture.sequencer, committer.format, this.#pool, warnings).catch((error: unknown) => {
      if (!capture.sequencer.signal.aborted) this.abort(error);
    });
    this.#serverWatch.follow(capture, this.#unlogged).catch((error: unknown) => this.abort(error));
    this.#reconciler.follow(task).catch((error: unknown) => this.abort(error));
    this.#context.host.onRetry(undefined);
  }
}
