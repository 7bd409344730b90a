import { tmpdir } from 'node:os';
import type { CapturedTable } from '../../capture/captured-table.ts';
import type { SideRead } from '../../capture/side-read.ts';
import { snapshotOrigin } from '../../capture/snapshot/row-publisher.ts';
import type { PartitionRange } from '../../kafka/kafka-record.ts';
import { commitNow, type RunningTask } from '../running-task.ts';
import { BucketFile } from './bucket-file.ts';
import { Comparison, type Finding } from './comparison.ts';
import { digestTopic } from './digest-topic.ts';
import { fold, type Pair } from './fold.ts';
import { editMembers, isObjectAt } from './json-scan.ts';
import { hidesKey, snapshotDoubt, Unjudgeable } from './obstacles.ts';
import { Ownership } from './ownership.ts';
import { RecordReader } from './record-reader.ts';
import { publishRepairs, type RepairParts } from './repair.ts';
import type { DifferenceKind, TableReport } from './report.ts';
import { Shadow } from './shadow.ts';
import { sharingOf } from './sharing.ts';
import { standingDriftsOf } from './standing-drifts.ts';

const KEYS_LISTED = 100;
const KEY_CHARACTERS = 200;
const HIDDEN = '"***"';

type Differences = Map<string, Pair & { readonly kind: DifferenceKind }>;

export interface CheckOptions {
  readonly repair: boolean;
  readonly report: TableReport;
  readonly signal: AbortSignal;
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
  /** The keys that were published after it. */
  readonly #later: BucketFile;
  /** How many keys had each finding that is neither an agreement nor a difference. */
  readonly #unjudged = { contested: 0, unattributed: 0 };
  /** The repairs that could not be written, such as rows that are too large, and why the first could not. */
  readonly #unwritten = { count: 0, reason: '' };
  #signal: AbortSignal;
  #shadow: Shadow | undefined;
  #side: SideRead | undefined;

  constructor(task: RunningTask, table: CapturedTable, { repair, report, signal }: CheckOptions) {
    const directory = task.config.capture.spillDirectory ?? tmpdir();
    this.#task = task;
    this.#table = table;
    this.#report = report;
    this.#repairs = repair;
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
    const { capture, kafka, config, formatContext: context } = this.#task;
    const [report, table, keepsRows, file] = [this.#report, this.#table, this.#repairs, this.#entries];
    const settings = config.format;
    const reader = await RecordReader.open(settings);
    const shadow = await Shadow.open(table, { settings, context }, reader, file, keepsRows);
    const { topic } = shadow;
    // Without the right to read the topic's settings, either policy must be allowed for.
    const description = await kafka.describeTopic(topic);
    const policy = description === undefined ? 'delete' : (description.configs['cleanup.policy'] ?? 'compact,delete');
    const compacted = policy.includes('compact');
    this.#shadow = shadow;
    Object.assign(report, { topic, state: 'reading-table' });
    const side = await capture.readAside(table, shadow);
    this.#side = side;
    this.#signal.throwIfAborted();
    await side.complete;
    const redefinedAt = capture.tables.entry(table.definition)?.redefinedAt;
    const ranges = await this.#cut(side, shadow);
    if (compacted || this.#repairs) this.#signal = side.signal;
    else side.end(new Error('the table has been read'));

    report.state = 'reading-topic';
    const drifts = standingDriftsOf(this.#task.warnings, report.table);
    const ownership = new Ownership(table.definition, await sharingOf(this.#task, table.definition, topic), settings);
    const truncation = await digestTopic({
      kafka,
      topic,
      ranges,
      reader,
      ownership,
      file,
      keepsRows,
      report,
      signal: this.#signal,
    });
    const trimmed = policy.includes('delete') && (await kafka.offsets(topic)).some(({ start }) => start > 0);
    const doubt = trimmed
      ? "retention has deleted the topic's oldest records"
      : snapshotDoubt(table.definition, config.capture.snapshot, drifts.unread);

    report.state = this.#repairs ? 'repairing' : 'comparing';
    const comparison = new Comparison(
      { ...table, redefinedAt, drifts },
      settings,
      reader.shapes,
      truncation,
      ownership,
    );
    const repair = this.#repairs ? await this.#repairParts(topic, reader) : undefined;
    if (doubt !== undefined && drifts.rekeyed && (await this.#hasFindings(comparison, ['missing', 'extra']))) {
      throw new Unjudgeable(
        `the topic may hold rows under an earlier key, and a repair would delete those without publishing them anew: ${doubt}. ` +
          'Ask for a snapshot of the table, and repair when that has ended.',
      );
    }
    let excused = 0;
    for await (const { bucket, pairs } of fold(file, { signal: this.#signal })) {
      const differences = this.#compare(comparison, pairs);
      // A record after the cut lets compaction remove the one that was the key's last at the cut.
      if (compacted) await this.#dropRepublished(differences, bucket);
      for (const [id, difference] of differences) {
        if (difference.kind !== 'missing' || doubt === undefined) this.#count(difference);
        else excused += Number(differences.delete(id));
      }
      if (repair !== undefined && differences.size > 0) await this.#repair(repair, differences, bucket);
    }
    if (report.repaired > 0) await capture.sequencer.between(() => commitNow(this.#task));
    const { contested, unattributed } = this.#unjudged;
    const reasons = [
      this.#unwritten.count > 0 &&
        `${this.#unwritten.count} of the table's rows could not be repaired: ${this.#unwritten.reason}`,
      excused > 0 && `the topic lacks ${excused} of the table's rows, and may rightly: ${doubt}.`,
      unattributed > 0 &&
        `the table lacks ${unattributed} of the topic's rows, but they may not be its own, so none of them is deleted: ${ownership.doubt}.`,
      contested > 0 &&
        `the topic differs from the table in ${contested} of its keys, which may hold rows of ${ownership.others}, so ` +
          'they are not repaired. A ByLogicalTableRouter, and a topic.prefix for each connector, keep keys apart.',
    ].filter((reason) => reason !== false);
    if (reasons.length > 0) report.reason = reasons.join(' Also, ');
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

  /** Whether each of these is found for some key. */
  async #hasFindings(comparison: Comparison, findings: readonly Finding[]): Promise<boolean> {
    const sought = new Set(findings);
    for await (const { pairs } of fold(this.#entries, { signal: this.#signal })) {
      for (const pair of pairs.values()) sought.delete(comparison.judge(pair));
      if (sought.size === 0) return true;
    }
    return false;
  }

  #compare(comparison: Comparison, pairs: ReadonlyMap<string, Pair>): Differences {
    const differences: Differences = new Map();
    for (const [id, pair] of pairs) {
      const kind = comparison.judge(pair);
      if (kind === 'partly-same') this.#report.partlyCompared++;
      else if (kind === 'contested' || kind === 'unattributed') this.#unjudged[kind]++;
      else if (kind !== 'same') differences.set(id, { ...pair, kind });
    }
    return differences;
  }

  #count({ kind, table, topic }: Pair & { readonly kind: DifferenceKind }): void {
    const report = this.#report;
    report[kind]++;
    if (report.keys.length >= KEYS_LISTED) return;
    const { key } = (table ?? topic)!;
    const hidden = hidesKey(this.#table.definition, this.#task.config.format);
    const text = !hidden ? key.toString() : isObjectAt(key, 0) ? editMembers(key, () => HIDDEN) : HIDDEN;
    report.keys.push({ kind, key: text.slice(0, KEY_CHARACTERS), partition: topic?.partition, offset: topic?.offset });
  }

  /** A change carries its whole row, so it has put right whatever was wrong with its key. */
  async #dropRepublished(differences: Differences, bucket: number): Promise<void> {
    if (differences.size === 0) return;
    await this.#shadow!.pending;
    await this.#later.visit(bucket, ({ id }) => void differences.delete(id), this.#signal);
    this.#signal.throwIfAborted();
  }

  async #repairParts(topic: string, reader: RecordReader): Promise<RepairParts> {
    const { config, capture, committer: output, sink, formatContext: context } = this.#task;
    const checkpoint = () => capture.checkpoint();
    return {
      table: this.#table,
      settings: config.format,
      context,
      output,
      reader,
      checkpoint,
      topic: await sink.open(topic),
    };
  }

  #repair(parts: RepairParts, differences: Differences, bucket: number): Promise<void> {
    const { capture } = this.#task;
    return capture.sequencer.between(async () => {
      const found = differences.size;
      this.#side!.requireIntact();
      await this.#dropRepublished(differences, bucket);
      const unwritten = this.#unwritten;
      const unwrittenBefore = unwritten.count;
      const origin = snapshotOrigin(capture.checkpoint(), Date.now(), ({ message, remedy }) => {
        if (unwritten.count++ === 0) unwritten.reason = `${message} ${remedy}`;
      });
      const published = await publishRepairs(parts, differences.values(), origin);
      this.#report.repaired += published + found - differences.size - (unwritten.count - unwrittenBefore);
    });
  }
}
