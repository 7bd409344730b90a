import type { CapturedTable } from '../../capture/captured-table.ts';
import type { SideEncoder } from '../../capture/side-chunks.ts';
import { keyColumns, valueColumns } from '../../format/column-selection.ts';
import { createRecordFormat } from '../../format/create-record-format.ts';
import type { Origin, RecordFormat, TableEncoder } from '../../format/record-format.ts';
import { rowComparison } from '../../format/row-comparison.ts';
import type { ConverterSettings, FormatContext, FormatSettings } from '../../format/settings.ts';
import type { RecordBytes } from '../../kafka/record-writer.ts';
import { silentLog } from '../../log.ts';
import type { Row } from '../../mysql/rows/row.ts';
import type { Table } from '../../schema/table.ts';
import { Warnings } from '../../warnings.ts';
import type { BucketFile } from './bucket-file.ts';
import { TABLE_PARTITION } from './entry.ts';
import { identify } from './multiset/row-identity.ts';
import { isMultiset, Unjudgeable } from './obstacles.ts';
import type { RecordReader } from './record-reader.ts';

export interface Formatting {
  readonly settings: FormatSettings;
  readonly context: FormatContext;
}

/** The task's own encoding of a table's rows, without JSON's schemas, into `append`. */
export async function encoderInto(
  table: Table,
  { settings, context }: Formatting,
  append: (record: RecordBytes) => void,
  warnings = new Warnings(silentLog),
): Promise<{ readonly encoder: TableEncoder; readonly format: RecordFormat; readonly topic: string }> {
  const bare = (converter: ConverterSettings) =>
    converter.kind === 'json' ? { ...converter, schemas: false } : converter;
  const topics: string[] = [];
  const format = await createRecordFormat(
    {
      ...settings,
      keyConverter: bare(settings.keyConverter),
      valueConverter: bare(settings.valueConverter),
      transactionMetadata: false,
      deadLetters: undefined,
    },
    {
      async open(topic) {
        topics.push(topic);
        return { append };
      },
    },
    { ...context, log: silentLog, warnings },
  );
  const encoder = await format.table(table);
  if (topics[0] === undefined) throw new Unjudgeable('the transforms give the table no one topic.');
  return { encoder, format, topic: topics[0] };
}

interface AwaitedRow {
  readonly present: boolean;
  readonly kept: Buffer | undefined;
  readonly file: BucketFile;
  readonly order: number;
}

/** Digests what a side read gives, as the records that the task would write. */
export class Shadow implements SideEncoder {
  rowsRead = 0;
  topic!: string;
  /** Of the table's rows and of their keys, once there has been one. */
  sample: { readonly shape: number; readonly key: Buffer } | undefined;
  readonly #table: CapturedTable;
  readonly #reader: RecordReader;
  readonly #isMultiset: boolean;
  readonly #unpublished: ((before: Row, after: Row) => boolean) | undefined;
  /** The rows that were given to the encoder, whose records it holds back while it registers a schema. */
  readonly #awaited: AwaitedRow[] = [];
  readonly #warnings = new Warnings(silentLog);
  #encoder!: TableEncoder;
  #format!: RecordFormat;
  #loading: Promise<void> | undefined;
  #file: BucketFile;
  #keepsRows: boolean;
  #count = 0;

  /** With `keepsRows`, each entry holds its packed row. */
  static async open(
    table: CapturedTable,
    formatting: Formatting,
    reader: RecordReader,
    file: BucketFile,
    keepsRows: boolean,
  ): Promise<Shadow> {
    const shadow = new Shadow(table, formatting, reader, file, keepsRows);
    const { encoder, format, topic } = await encoderInto(
      table.definition,
      formatting,
      (record) => shadow.#append(record),
      shadow.#warnings,
    );
    shadow.#encoder = encoder;
    shadow.#format = format;
    shadow.topic = topic;
    return shadow;
  }

  private constructor(
    table: CapturedTable,
    { settings, context }: Formatting,
    reader: RecordReader,
    file: BucketFile,
    keepsRows: boolean,
  ) {
    const { definition } = table;
    const { columns, skipUnchanged } = settings;
    const key = keyColumns(definition, columns, context.keepsNullableKey);
    const published = [...key, ...valueColumns(definition, columns)];
    this.#isMultiset = isMultiset(definition, settings);
    this.#table = table;
    this.#reader = reader;
    this.#file = file;
    this.#keepsRows = keepsRows;
    this.#unpublished = skipUnchanged ? rowComparison(definition.columns, published) : undefined;
  }

  /** Set while some of what it was given is not yet in a file. */
  get pending(): Promise<void> | undefined {
    const pending = this.#format.pending?.then(() => this.#loading);
    // A caller may only be asking whether there is one. A failure stays in the format for those who wait.
    pending?.catch(() => {});
    return pending ?? this.#loading;
  }

  /** Whether the chosen Avro schema has left fields out of the rows, so that they cannot be compared. */
  get losesFields(): boolean {
    return this.#warnings.drifts.some(({ code }) => code === 'fields-not-written');
  }

  /** From now on it only notes, in `file`, what is published anew. */
  divert(file: BucketFile): void {
    this.#file = file;
    this.#keepsRows = false;
  }

  beginChunk(): (row: Row, origin: Origin) => void {
    const order = this.#count++;
    return (row, origin) => {
      this.rowsRead++;
      this.#note(row, true, origin, order);
    };
  }

  read(row: Row, origin: Origin): void {
    this.beginChunk()(row, origin);
  }

  insert(after: Row, origin: Origin): void {
    this.#note(after, true, origin);
  }

  update(before: Row, after: Row, origin: Origin): void {
    if (this.#unpublished?.(before, after)) return;
    this.#note(before, false, origin);
    this.#note(after, true, origin);
  }

  delete(before: Row, origin: Origin): void {
    this.#note(before, false, origin);
  }

  moveOut(before: Row, _after: Row, origin: Origin): void {
    this.#note(before, false, origin);
  }

  moveIn(_before: Row, after: Row, origin: Origin): void {
    this.#note(after, true, origin);
  }

  /** A side read ends at a TRUNCATE. */
  truncate(): undefined {}

  #note(row: Row, present: boolean, origin: Origin, order = this.#count++): void {
    const kept = present && this.#keepsRows ? this.#table.codec.pack(row) : undefined;
    this.#awaited.push({ present, kept, file: this.#file, order });
    this.#encoder.read(row, origin, 'incremental');
  }

  #append({ bytes, keyStart, keyEnd, valueStart, valueEnd }: RecordBytes): void {
    const key = keyStart < 0 ? null : bytes.subarray(keyStart, keyEnd);
    const row = this.#awaited.shift()!;
    const value = row.present || this.#isMultiset ? bytes.subarray(valueStart, valueEnd) : null;
    if (this.#loading === undefined) {
      const loading = this.#reader.load(key, value);
      if (loading === undefined) {
        this.#add(row, key, value);
        return;
      }
      this.#loading = loading.then(() => {});
    }
    const [ownKey, ownValue] = [key && Buffer.from(key), value && Buffer.from(value)];
    const pending = this.#loading.then(async () => {
      await this.#reader.load(ownKey, ownValue);
      this.#add(row, ownKey, ownValue);
      if (this.#loading === pending) this.#loading = undefined;
    });
    this.#loading = pending;
    // It stays rejected, and is awaited before any entry is judged.
    pending.catch(() => {});
  }

  #add({ present, kept, file, order }: AwaitedRow, key: Buffer | null, value: Buffer | null): void {
    const digest = this.#reader.digest(key, value);
    if (value !== null) this.sample ??= { shape: digest.shape, key: Buffer.from(digest.key) };
    const place = { partition: TABLE_PARTITION, offset: order, timestamp: 0 };
    file.add(this.#isMultiset ? identify(digest, present) : digest, place, kept);
  }
}
