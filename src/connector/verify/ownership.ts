import { tableTopic } from '../../format/names.ts';
import type { FormatSettings } from '../../format/settings.ts';
import type { KafkaRecord } from '../../kafka/kafka-record.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { Owner } from './entry.ts';
import { hasAt, isObjectAt, visitMembers } from './json-scan.ts';
import type { Provenance } from './record-reader.ts';
import type { Sharing } from './sharing.ts';
import {
  isNamedByTopic,
  type Mark,
  type Marks,
  rowSchemaName,
  type SourceMarks,
  sourceMarks,
  WHOLE_SOURCE,
} from './source-marks.ts';
import { runOf } from './writers.ts';

/** A mark that differs sets every bit. */
const FOREIGN = -1;
const MOST_RUNS = 10_000;

/** Tells one table's records in a topic from those of other tables and other connectors. */
export class Ownership {
  readonly #sharing: Sharing;
  readonly #marks: SourceMarks;
  /** The marks of `source`, without the connector's. */
  readonly #tableMarks: Marks;
  readonly #earlierMarks: readonly SourceMarks[];
  readonly #schemaName: string | undefined;
  readonly #neighbourSchemaNames: ReadonlySet<string>;
  readonly #isDefaultTopic: boolean;
  /** For each partition, the runs that have written to it, and the latest of them. */
  readonly #runs = new Map<number, { latest: Buffer; readonly seen: Set<string> }>();
  readonly #hasLiveTwin: boolean;
  #hasForeignRecords = false;
  #hasEarlierRecords = false;
  /** Why a record that has all of the table's marks may still be another connector's. */
  #twin: string | undefined;

  constructor(table: TableName, sharing: Sharing, settings: FormatSettings) {
    const { topic, neighbours, otherWriters } = sharing;
    const named = isNamedByTopic(table, settings);
    const schemaName = rowSchemaName(table, settings);
    const neighbourNames = new Set(neighbours.map((it) => rowSchemaName(it, settings)));
    const isAmbiguous = neighbourNames.delete(schemaName);
    const twin = otherWriters.find(({ prefix }) => prefix === undefined || prefix === settings.topics.prefix);
    this.#sharing = sharing;
    this.#marks = sourceMarks(table, neighbours, settings);
    this.#tableMarks = new Map([...this.#marks.source].filter(([field]) => field !== 'name'));
    this.#earlierMarks = sharing.earlierPrefixes.map((prefix) =>
      sourceMarks(table, neighbours, { ...settings, topics: { ...settings.topics, prefix } }),
    );
    this.#schemaName = named && !isAmbiguous ? schemaName : undefined;
    this.#neighbourSchemaNames = neighbourNames;
    this.#isDefaultTopic = named && topic === tableTopic(settings.topics, table);
    this.#hasLiveTwin = twin !== undefined;
    this.#twin = twin && `connector "${twin.name}" writes to ${topic} too, and may have the same topic.prefix`;
  }

  /** Call it for each record, in the order of its partition. `read` is undefined if the record cannot be read. */
  ownerOf(record: KafkaRecord, key: Buffer | undefined, read: Provenance | undefined): Owner {
    const proven = this.#check(this.#marks, record, key, read);
    if (proven === FOREIGN) {
      this.#hasForeignRecords = true;
      // With its prefix, the connector may have been given another server, whose table has the same name.
      const isEarlier = this.#earlierMarks.some((marks) => this.#check(marks, record, key, read) !== FOREIGN);
      this.#hasEarlierRecords ||= isEarlier;
      return isEarlier ? 'unknown' : 'foreign';
    }
    const run = read?.isRow ? runOf(record) : undefined;
    if (run) this.#noteRun(record.partition, run);
    return proven === WHOLE_SOURCE ? 'own' : 'unknown';
  }

  /** The topic is about to be read from its start. */
  rewind(): void {
    this.#runs.clear();
  }

  /** Whether a record is the table's, unless a connector with the same `topic.prefix` has written it. */
  looksOwn(owner: Owner): boolean {
    return owner === 'own' || (owner === 'unknown' && this.#isDefaultTopic);
  }

  /** Whether an envelope's `source` names the table, under whatever `topic.prefix`. */
  namesTable(source: Buffer): boolean {
    return checkMembers(this.#tableMarks, source) > 0;
  }

  /** Whether something besides the table is known to write to the topic. Ask it once the topic has been read. */
  get isShared(): boolean {
    const { neighbours, otherWriters } = this.#sharing;
    return neighbours.length + otherWriters.length > 0 || this.#hasForeignRecords || this.#twin !== undefined;
  }

  /** Whether such a record can only be the table's. Ask it once the topic has been read. */
  isCertain(owner: Owner): boolean {
    if (this.#sharing.heir !== undefined) return false;
    return owner === 'own' ? this.#twin === undefined : owner === 'unknown' && this.#isDefaultTopic && !this.isShared;
  }

  /** Why `isCertain` is false for a record that is not foreign, as a clause. */
  get doubt(): string {
    const { heir, topic } = this.#sharing;
    if (heir !== undefined)
      return `they may have gone to ${qualifiedName(heir)} by a RENAME, so repair that table first`;
    if (this.#twin !== undefined) return this.#twin;
    if (this.#hasEarlierRecords) return 'the connector has also written to the topic under another topic.prefix';
    const name = this.isShared ? 'is shared' : 'is not named after this table alone';
    return `they do not name their connector, database and table, and topic ${topic} ${name}`;
  }

  /**
   * For a multiset, where one record in doubt spoils the count: why some may not be the table's, as a clause. Runs that
   * alternate are left to `Doubles`, which knows whether that is over.
   */
  countDoubt(hasUnknown: boolean): string | undefined {
    const isDoubtful =
      this.#sharing.heir !== undefined || this.#hasLiveTwin || (hasUnknown && !this.isCertain('unknown'));
    return isDoubtful ? this.doubt : undefined;
  }

  /** Who else writes to the topic, for a sentence. */
  get others(): string {
    const [neighbour, writer] = [this.#sharing.neighbours[0], this.#sharing.otherWriters[0]];
    if (neighbour !== undefined) return `another table, such as ${qualifiedName(neighbour)}`;
    return writer === undefined ? 'another table or connector' : `another connector, such as "${writer.name}"`;
  }

  #check(marks: SourceMarks, record: KafkaRecord, key: Buffer | undefined, read: Provenance | undefined): number {
    let proven = 0;
    for (const header of record.headers) {
      const mark = marks.headers.get(header.key);
      if (mark !== undefined && header.value !== null) proven |= check(mark, header.value.toString());
    }
    if (key !== undefined) proven |= checkMembers(marks.key, key);
    if (read?.source !== undefined) return proven | checkMembers(marks.source, read.source);
    if (read?.unwrapped === undefined) return proven;
    return proven | this.#checkUnwrapped(marks, key, read.unwrapped, read.schemaName);
  }

  #checkUnwrapped(marks: SourceMarks, key: Buffer | undefined, value: Buffer, schemaName: string | undefined): number {
    if (key !== undefined && isMetadata(key, value)) return FOREIGN;
    if (schemaName !== undefined && this.#neighbourSchemaNames.has(schemaName)) return FOREIGN;
    const bySchema = schemaName !== undefined && schemaName === this.#schemaName ? WHOLE_SOURCE : 0;
    return bySchema | checkMembers(marks.row, value);
  }

  /** One connector's runs follow each other, so a run that comes back after another shows a second connector. */
  #noteRun(partition: number, run: Buffer): void {
    const runs = this.#runs.get(partition);
    if (runs?.latest.equals(run)) return;
    const seen = runs !== undefined && runs.seen.size < MOST_RUNS ? runs.seen : new Set<string>();
    if (seen.has(run.toString())) {
      this.#twin ??= `two connectors whose records look alike have written to ${this.#sharing.topic} at the same time`;
    }
    this.#runs.set(partition, { latest: Buffer.from(run), seen: seen.add(run.toString()) });
  }
}

/** A schema change, a heartbeat or a transaction marker, which a router for every topic takes along. */
function isMetadata(key: Buffer, value: Buffer): boolean {
  if (hasAt(key, 0, '{"databaseName":')) return hasAt(value, 0, '{"source":{"version":');
  if (hasAt(key, 0, '{"serverName":')) return hasAt(value, 0, '{"ts_ms":');
  return hasAt(value, 0, '{"status":"') && value.includes('"event_count":') && value.includes('"data_collections":');
}

/** `written` is bare text, a JSON string, or a JSON string with its schema, as the converters write them. */
function check({ text, proves }: Mark, written: string): number {
  if (written === text) return proves;
  let parsed: unknown;
  try {
    parsed = JSON.parse(written);
  } catch {
    return FOREIGN;
  }
  const value = typeof parsed === 'object' && parsed !== null && 'payload' in parsed ? parsed.payload : parsed;
  return value === text ? proves : value === null ? 0 : FOREIGN;
}

function checkMembers(marks: Marks, json: Buffer): number {
  if (marks.size === 0 || !isObjectAt(json, 0)) return 0;
  let proven = 0;
  visitMembers(json, 0, (name, value, end) => {
    // A member's name lies between its quotes, and a colon follows.
    const length = value - name - 3;
    for (const [field, mark] of marks) {
      if (field.length === length && hasAt(json, name + 1, field))
        proven |= check(mark, json.toString('utf8', value, end));
    }
  });
  return proven;
}
