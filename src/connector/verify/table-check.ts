import { tmpdir } from 'node:os';
import type { CapturedTable } from '../../capture/captured-table.ts';
import type { SideRead } from '../../capture/side-read.ts';
import { keyColumns, valueColumns } from '../../format/column-selection.ts';
import type { PartitionRange } from '../../kafka/kafka-record.ts';
import { commitNow, type RunningTask } from '../running-task.ts';
import { BucketFile } from './bucket-file.ts';
import { compareKeys } from './compare-keys.ts';
import { Comparison } from './comparison.ts';
import { digestTopic, type TopicReading } from './digest-topic.ts';
import { Doubles } from './doubles.ts';
import type { Judging } from './judging.ts';
import { LaterChanges } from './later-changes.ts';
import { compareCounts } from './multiset/row-counts.ts';
import { hidesKey, isMultiset, snapshotDoubt, Unjudgeable } from './obstacles.ts';
import { Ownership } from './ownership.ts';
import { RecordReader } from './record-reader.ts';
import { Repairer } from './repairer.ts';
import type { TableReport } from './report.ts';
import { Shadow } from './shadow.ts';
import { type Sharing, sharingOf } from './sharing.ts';
import { standingDriftsOf } from './standing-drifts.ts';

export interface CheckOptions {
  readonly repair: boolean;
  readonly report: TableReport;
  readonly signal: AbortSignal;
  /** In milliseconds since the epoch. Only doubles that were written after it count. */
  readonly doubledAfter?: number | undefined;
}

/**
 * Compares one version of a table with its topic. A side read follows the table through the task's own stream, so at
 * one boundary between source transactions, the cut, both the table's rows and the topic's end offsets are known.
 * Nothing is compared across two moments, so a key is judged however busy it is.
 */
export class TableCheck {
  readonly #task: RunningTask;
  readonly #table: CapturedTable;
  readonly #report: TableReport;
  readonly #repairs: boolean;
  /** The table and the topic, up to the cut. */
  readonly #entries: BucketFile;
  /** The changes that were published after it. */
  readonly #later: BucketFile;
  readonly #doubledAfter: number | undefined;
  #signal: AbortSignal;
  #shadow: Shadow | undefined;
  #side: SideRead | undefined;

  constructor(task: RunningTask, table: CapturedTable, { repair, report, signal, doubledAfter }: CheckOptions) {
    const directory = task.config.capture.spillDirectory ?? tmpdir();
    this.#task = task;
    this.#table = table;
    this.#report = report;
    this.#repairs = repair;
    this.#doubledAfter = doubledAfter;
    this.#signal = signal;
    this.#entries = new BucketFile(directory);
    this.#later = new BucketFile(directory);
  }

  get losesFields(): boolean {
    return this.#shadow?.losesFields ?? false;
  }

  /** Brings the report up to date with the read of the table. */
  refresh(): void {
    this.#report.rowsRead = this.#shadow?.rowsRead ?? 0;
    this.#report.rowsEstimated = this.#side?.rowsEstimated ?? this.#report.rowsEstimated;
  }

  async run(): Promise<void> {
    const cancelled = this.#signal;
    const endSide = (): void => this.#side?.end(cancelled.reason);
    cancelled.addEventListener('abort', endSide);
    try {
      await this.#check();
    } catch (error) {
      throw this.#signal.aborted ? this.#signal.reason : error;
    } finally {
      cancelled.removeEventListener('abort', endSide);
      this.#side?.end(new Error('the check is over'));
      this.refresh();
      this.#entries.close();
      this.#later.close();
    }
  }

  async #check(): Promise<void> {
    const { capture, kafka, config, warnings, formatContext: context } = this.#task;
    const [report, table, keepsRows, file] = [this.#report, this.#table, this.#repairs, this.#entries];
    const { definition } = table;
    const settings = config.format;
    const key = keyColumns(definition, settings.columns, context.keepsNullableKey);
    const counted = isMultiset(definition, settings);
    const reader = await RecordReader.open(settings);
    const shadow = await Shadow.open(table, { settings, context }, reader, file, keepsRows);
    const { topic } = shadow;
    // Without the right to read the topic's settings, either policy must be allowed for.
    const description = await kafka.describeTopic(topic);
    const policy = description === undefined ? 'delete' : (description.configs['cleanup.policy'] ?? 'compact,delete');
    const compacted = policy.includes('compact') && key.length > 0;
    if (compacted && counted) {
      throw new Unjudgeable('several rows may share a record key, and compaction keeps only the last record of each.');
    }
    this.#shadow = shadow;
    Object.assign(report, { topic, state: 'reading-table' });
    const side = await capture.readAside(table, shadow);
    this.#side = side;
    this.#signal.throwIfAborted();
    await side.complete;
    const redefinedAt = capture.tables.entry(definition)?.redefinedAt;
    const ranges = await this.#cut(side, shadow);
    if (compacted || this.#repairs) this.#signal = side.signal;
    else side.end(new Error('the table has been read'));

    report.state = 'reading-topic';
    const signal = this.#signal;
    const drifts = standingDriftsOf(warnings, report.table, redefinedAt);
    const sharing = await sharingOf(this.#task, definition, topic);
    const ownership = new Ownership(definition, sharing, settings);
    const multiset = counted ? { hasKey: key.length > 0, key: shadow.sample?.key } : undefined;
    const reading = { kafka, topic, ranges, reader, ownership, file, keepsRows, multiset, report, signal };
    const { truncation, otherWriter } = await this.#readTopic(reading, sharing);
    const trimmed = policy.includes('delete') && (await kafka.offsets(topic)).some(({ start }) => start > 0);
    const doubt = trimmed
      ? "retention has deleted the topic's oldest records"
      : snapshotDoubt(definition, config.capture.snapshot, drifts.unread);

    report.state = this.#repairs ? 'repairing' : 'comparing';
    const later = new LaterChanges(this.#later, shadow, signal);
    const repairer = this.#repairs
      ? new Repairer(this.#task, { table, topic, reader, side, later, report })
      : undefined;
    const hidden = hidesKey(definition, key, settings);
    const judging: Judging = { entries: file, truncation, doubt, hidesKey: hidden, repairer, report, signal };
    const { shapes } = reader;
    let reasons: string[];
    if (counted) {
      const shape = shadow.sample?.shape;
      const times = this.#byField(new Map(redefinedAt), shape === undefined ? undefined : shapes[shape]);
      reasons = await compareCounts(judging, { shapes, shape, redefinedAt: times, drifts }, otherWriter);
    } else {
      const comparison = new Comparison({ ...table, redefinedAt, drifts }, settings, shapes, truncation, ownership);
      const compactedBy = compacted ? later : undefined;
      reasons = await compareKeys(judging, { comparison, ownership, rekeyed: drifts.rekeyed, compactedBy });
    }
    if (report.repaired > 0) await capture.sequencer.between(() => commitNow(this.#task));
    if (repairer?.shortfall !== undefined) reasons.unshift(repairer.shortfall);
    if (reasons.length > 0) report.reason = reasons.join(' Also, ');
  }

  /** Digests the topic and counts its doubles. */
  async #readTopic(reading: TopicReading, { otherWriters }: Sharing) {
    const { config, sink, formatContext } = this.#task;
    const { topics, columns, contextHeaders } = config.format;
    const doubles = new Doubles({
      runId: contextHeaders ? formatContext.runId : undefined,
      producerId: sink.producerId,
      hasTwin: otherWriters.some(({ prefix }) => prefix === topics.prefix),
      columns: valueColumns(this.#table.definition, columns).length,
    });
    const { truncation, unknown } = await digestTopic(reading, (record, it) => doubles.note(reading, record, it));
    const { doubled, otherWriter } = await doubles.count(reading, this.#doubledAfter);
    this.#report.doubled = doubled;
    return { truncation, otherWriter: reading.ownership.countDoubt(unknown !== undefined) ?? otherWriter };
  }

  /** A field's name may be an adjusted form of its column's. */
  #byField(byColumn: ReadonlyMap<string, number>, fields: readonly string[] | undefined): Map<string, number> {
    const { definition } = this.#table;
    return new Map(
      valueColumns(definition, this.#task.config.format.columns).flatMap((index, field) => {
        const { name } = definition.columns[index]!;
        return byColumn.has(name) ? [[fields?.[field] ?? name, byColumn.get(name)!] as const] : [];
      }),
    );
  }

  async #cut(side: SideRead, shadow: Shadow): Promise<PartitionRange[]> {
    const ranges = await this.#task.capture.sequencer.between(async () => {
      side.requireIntact();
      shadow.divert(this.#later);
      await commitNow(this.#task);
      return this.#task.kafka.offsets(shadow.topic);
    });
    await shadow.pending;
    return ranges;
  }
}
