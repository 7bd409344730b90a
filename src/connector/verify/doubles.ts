import { hash } from 'node:crypto';
import type { KafkaRecord } from '../../kafka/kafka-record.ts';
import { Turns } from '../../turns.ts';
import { BucketFile } from './bucket-file.ts';
import { readRecords, type TopicReading } from './digest-topic.ts';
import { blankDigest, type Digest } from './entry.ts';
import { ENTRY_OVERHEAD, type Folder, foldBy } from './fold.ts';
import { UnreadableRecord, valueEnd } from './json-scan.ts';
import { runOf, type Writer, Writers } from './writers.ts';

const SERVER_ID = '"server_id":';
/** That of a snapshot's rows. */
const NO_SERVER = 0;
const MOST_SERVERS = 1000;
/** A fingerprint begins with its kind. */
const [CHANGE, ROW] = ['c', 'r'];

/** The task that verifies. */
export interface OwnWriter {
  readonly runId: string | undefined;
  readonly producerId: number;
  /** Another connector with the same `topic.prefix` is known to write to the topic. */
  readonly hasTwin: boolean;
  /** How many of an unwrapped row's fields are columns. A transform adds others after them. */
  readonly columns: number;
}

interface Source {
  readonly name?: string;
  readonly snapshot?: string | boolean | null;
  readonly server_id?: number;
  readonly gtid?: string | null;
  readonly file?: string;
  readonly pos?: number;
}

/** `prefix` is given only if it is not the connector's own. */
interface Author {
  readonly writer: Writer;
  readonly prefix: string | undefined;
}

/** One author's records with one fingerprint. A change that leaves a row as a snapshot has it is not `countable` there. */
interface Copies {
  all: number;
  countable: number;
}

/** For each author, its copies, and those of them that are no newer than `doubledAfter`. */
type Tally = Map<number, readonly [ever: Copies, accepted: Copies]>;

export interface DoubleCount {
  /** Since `doubledAfter`. */
  readonly doubled: number;
  /** As a clause, why another connector's rows may be among the table's records, or may still be coming. */
  readonly otherWriter: string | undefined;
}

/**
 * Counts the records that two connectors have each written. One connector repeats records too, in a new snapshot or after a
 * crash, so a repeat counts only if its two writers were alive at the same time, or have different prefixes. Most topics
 * have no such writers, and only the others are read a second time.
 */
export class Doubles {
  readonly #own: OwnWriter;
  /** For changes. A run never comes back, even if its connector hands the topic to Debezium and takes it over again. */
  readonly #runs = new Writers();
  /** For snapshots, which an earlier run may have taken. With exactly-once, a connector keeps its producer id. */
  readonly #producers = new Writers();
  readonly #servers = { own: new Set<number>(), foreign: new Set<number>() };
  readonly #authors: Author[] = [];
  readonly #authorIndexes = new Map<string, number>();

  constructor(own: OwnWriter) {
    this.#own = own;
  }

  /** Call it for each record of the first reading, while `reading.reader` still has its value. */
  note({ reader, ownership }: TopicReading, record: KafkaRecord, { owner }: Digest): void {
    const { source } = reader.provenance;
    const { partition, timestamp, producerId, value } = record;
    if (value !== null && ownership.looksOwn(owner)) {
      const run = runOf(record)?.toString();
      this.#runs.note(writerOf(CHANGE, run, producerId), partition, timestamp);
      this.#producers.note(writerOf(ROW, run, producerId), partition, timestamp);
    }
    if (source === undefined || owner === 'unknown') return;
    const servers = this.#servers[owner];
    const server = serverOf(source);
    if (server === NO_SERVER || servers.has(server) || servers.size >= MOST_SERVERS) return;
    if (ownership.namesTable(source)) servers.add(server);
  }

  /** Call it once, after the first reading. */
  async count(reading: TopicReading, doubledAfter = Number.NEGATIVE_INFINITY): Promise<DoubleCount> {
    const { runId, producerId, hasTwin } = this.#own;
    const [runs, producers, servers] = [this.#runs, this.#producers, this.#servers];
    runs.end(writerOf(CHANGE, runId, producerId), false);
    producers.end(writerOf(ROW, runId, producerId), hasTwin);
    const sharesServer = [...servers.foreign].some((server) => servers.own.has(server));
    if (!runs.hasRivals && !producers.hasRivals && !sharesServer) return { doubled: 0, otherWriter: undefined };

    const file = new BucketFile(reading.file.directory);
    try {
      await readRecords(reading, (record, digest) => this.#fingerprint(reading, record, digest, file));
      const { samePrefix, otherPrefix, otherChanges } = await this.#sum(file, doubledAfter, reading.signal);
      // Snapshots do not name their server, so only a change can show that another prefix stands for the same table.
      const doubled = samePrefix.recent + (otherChanges > 0 ? otherPrefix.recent : 0);
      const isRecent = [runs, producers].some(({ overlapAt }) => overlapAt !== undefined && overlapAt > doubledAfter);
      // Without any double, the other connector read another server, and its rows are not this table's to delete.
      const contested = samePrefix.recent > 0 || isRecent || (runs.hasRivals && samePrefix.ever === 0);
      const otherWriter = `two connectors whose records look alike have written to ${reading.topic} at the same time`;
      return { doubled, otherWriter: contested ? otherWriter : undefined };
    } finally {
      file.close();
    }
  }

  #fingerprint({ reader, ownership }: TopicReading, record: KafkaRecord, digest: Digest, file: BucketFile): void {
    const { source: text } = reader.provenance;
    const isOwn = ownership.looksOwn(digest.owner);
    if (!isOwn && (digest.owner !== 'foreign' || text === undefined || !ownership.namesTable(text))) return;
    const source = text && sourceOf(text);
    const add = (kind: string, countable: boolean, ...parts: unknown[]): void => {
      const key = Buffer.from(kind + hash('sha256', parts.join('\n'), 'base64'));
      const writer = isOwn ? writerOf(kind, runOf(record)?.toString(), record.producerId) : '';
      const shape = this.#indexOf({ writer, prefix: isOwn ? undefined : `${source?.name}` });
      file.add({ ...blankDigest(key), shape, row: countable ? key : undefined }, record);
    };
    if (source === undefined) {
      if (digest.row !== undefined) add(ROW, true, digest.key, digest.hashes.slice(0, this.#own.columns));
      return;
    }
    // A repair and a snapshot on demand are meant to repeat rows.
    if (source.snapshot === 'incremental') return;
    const isChange = `${source.snapshot ?? false}` === 'false';
    // A primary and its replica give a change the same GTID, but each its own position.
    const place = source.gtid ?? [source.server_id, source.file, source.pos];
    if (isChange) add(CHANGE, true, place, reader.before, digest.row);
    if (digest.row !== undefined) add(ROW, !isChange, digest.row);
  }

  #indexOf(author: Author): number {
    const id = JSON.stringify(author);
    if (!this.#authorIndexes.has(id)) this.#authorIndexes.set(id, this.#authors.push(author) - 1);
    return this.#authorIndexes.get(id)!;
  }

  async #sum(file: BucketFile, doubledAfter: number, signal: AbortSignal) {
    const found = { samePrefix: { ever: 0, recent: 0 }, otherPrefix: { ever: 0, recent: 0 }, otherChanges: 0 };
    const turns = new Turns(signal);
    for await (const { sums } of foldBy(file, tallier(doubledAfter), { signal })) {
      for (const [id, tally] of sums) {
        if (turns.over) await turns.next();
        const writers = id.startsWith(CHANGE) ? this.#runs : this.#producers;
        const copies = [...tally].map(([index, counts]) => ({ ...this.#authors[index]!, counts }));
        for (const [index, { writer, prefix, counts }] of copies.entries()) {
          const original = copies
            .slice(0, index)
            .find((it) => (it.prefix === prefix ? writers.areRivals(it.writer, writer) : !it.prefix || !prefix));
          if (original === undefined) continue;
          const ever = doublesOf(original.counts[0], counts[0]);
          const sum = original.prefix === prefix ? found.samePrefix : found.otherPrefix;
          sum.ever += ever;
          sum.recent += ever - doublesOf(original.counts[1], counts[1]);
          if (sum === found.otherPrefix && id.startsWith(CHANGE)) found.otherChanges += ever;
        }
      }
    }
    return found;
  }
}

function writerOf(kind: string, run: string | undefined, producerId: number): Writer {
  return run === undefined || (kind === ROW && producerId >= 0) ? producerId : run;
}

/** A table may hold identical rows, and a transaction identical changes, so copies are paired one to one. */
function doublesOf(a: Copies, b: Copies): number {
  return Math.min(a.all, b.all, a.countable + b.countable);
}

function tallier(doubledAfter: number): Folder<Tally> {
  return {
    begin: () => new Map(),
    add(tally, { shape: author, present, timestamp }) {
      const isNew = !tally.has(author);
      const none = (): Copies => ({ all: 0, countable: 0 });
      if (isNew) tally.set(author, [none(), none()]);
      for (const copies of tally.get(author)!.slice(0, timestamp > doubledAfter ? 1 : 2)) {
        copies.all++;
        copies.countable += Number(present);
      }
      return isNew ? ENTRY_OVERHEAD : 0;
    },
  };
}

function serverOf(source: Buffer): number {
  const at = source.indexOf(SERVER_ID);
  if (at < 0) return NO_SERVER;
  return Number(source.toString('latin1', at + SERVER_ID.length, valueEnd(source, at + SERVER_ID.length)));
}

function sourceOf(text: Buffer): Source {
  try {
    return JSON.parse(text.toString('utf8', 0, valueEnd(text, 0))) as Source;
  } catch {
    // The parser's message may quote the statement in `source.query`.
    throw new UnreadableRecord();
  }
}
