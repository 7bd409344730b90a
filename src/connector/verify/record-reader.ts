import type { Origin } from '../../format/record-format.ts';
import type { FormatSettings } from '../../format/settings.ts';
import { parseReference } from '../../format/transforms/unwrap.ts';
import { blankDigest, type Digest, type Entry } from './entry.ts';
import { type Framing, framingOf } from './framing.ts';
import {
  editMembers,
  hasAt,
  hashOf,
  isObjectAt,
  memberName,
  UnreadableRecord,
  valueEnd,
  visitMembers,
} from './json-scan.ts';

const BEFORE = '{"before":';
const AFTER = ',"after":';
const SOURCE = ',"source":';
/** How ExtractNewRecordState marks a row under `rewrite`. */
const DELETED_FIELD = '__deleted';
const DELETED_MARK = `"${DELETED_FIELD}":"true"`;
const NULL_KEY = Buffer.alloc(0);
/** Beyond this the records are not one table's. */
const MOST_SHAPES = 4096;

export interface Deletion {
  readonly key: Buffer | null;
  /** `undefined` where only a tombstone can tell of a delete. */
  readonly value: Buffer | undefined;
}

/** The parts of a value that may tell where it came from. */
export interface Provenance {
  /** An envelope's `source`, and whatever follows it. */
  source: Buffer | undefined;
  /** A value that is no envelope. */
  unwrapped: Buffer | undefined;
  schemaName: string | undefined;
  /** False for a delete, a tombstone and a truncation. */
  isRow: boolean;
}

/** Reads a table's records, as envelopes or as ExtractNewRecordState leaves them, whichever converter wrote them. */
export class RecordReader {
  /** The names of the row's fields, for each shape. */
  readonly shapes: (readonly string[])[] = [];
  /** Of the value that was read last. */
  readonly provenance: Provenance = { source: undefined, unwrapped: undefined, schemaName: undefined, isRow: false };
  /** The `before` of the value that was read last, if that is a row. */
  before: Buffer | undefined;
  readonly #keys: Framing;
  readonly #values: Framing;
  readonly #shapeByHash = new Map<number, number>();
  /** For each frame, one of its envelopes from `source` on. */
  readonly #envelopeTails = new Map<number, Buffer>();
  readonly #digest = blankDigest();
  /** The fields in which ExtractNewRecordState puts the operation. */
  readonly #operationFields: readonly string[];

  static async open({ keyConverter, valueConverter, transforms }: FormatSettings): Promise<RecordReader> {
    const operationFields = transforms
      .flatMap(({ transform: it }) =>
        it.kind === 'ExtractNewRecordState' ? it.addFields.map((item) => parseReference(item, it.addFieldsPrefix)) : [],
      )
      .flatMap(({ field, alias }) => (field === 'op' ? [alias] : []));
    return new RecordReader(await framingOf(keyConverter), await framingOf(valueConverter), operationFields);
  }

  private constructor(keys: Framing, values: Framing, operationFields: readonly string[]) {
    this.#operationFields = operationFields;
    this.#keys = keys;
    this.#values = values;
  }

  /** A promise if `digest` must wait for a schema. */
  load(key: Buffer | null, value: Buffer | null): Promise<unknown> | undefined {
    const loadValue = () => (value === null ? undefined : this.#values.load(value));
    return (key === null ? undefined : this.#keys.load(key))?.then(loadValue) ?? loadValue();
  }

  /** The next call refills the answer. */
  digest(key: Buffer | null, value: Buffer | null): Digest {
    const digest = this.#digest;
    digest.key = key === null ? NULL_KEY : this.#keys.open(key);
    digest.keyFrame = this.#keys.frame;
    digest.owner = 'own';
    digest.row = this.#readValue(value);
    digest.valueFrame = this.#values.frame;
    return digest;
  }

  /** Of the value that was read last. */
  get isTruncation(): boolean {
    const { source, isRow } = this.provenance;
    return source !== undefined && !isRow && this.before === undefined;
  }

  /** Makes the last digest that of one of its envelope's images. */
  digestImage(image: Buffer): Digest {
    this.#digest.row = this.#hashRow(image, false);
    return this.#digest;
  }

  /** Takes the envelope that was read last as the pattern for deletes, unless its schema has one already. */
  keepEnvelope(): void {
    const { source } = this.provenance;
    const { frame } = this.#values;
    if (source === undefined || this.#envelopeTails.has(frame)) return;
    this.#envelopeTails.set(frame, Buffer.concat([Buffer.from(SOURCE), source]));
  }

  /** The delete of a row that only the topic has, under the schemas of its last record. */
  deletion(key: Buffer, entry: Entry, origin: Origin, unwrapped: boolean): Deletion {
    const { kept: row, valueFrame } = entry;
    const tail = unwrapped ? undefined : this.#envelopeTails.get(valueFrame);
    const rewritten = this.shapes[entry.shape]!.includes(DELETED_FIELD);
    const json = rewritten
      ? editMembers(row, (name) =>
          name === DELETED_FIELD ? '"true"' : this.#operationFields.includes(name) ? '"d"' : undefined,
        )
      : tail && deleteEnvelope(row, tail, origin);
    return {
      key: key.length === 0 ? null : this.#keys.close(key, entry.keyFrame),
      value: json === undefined ? undefined : this.#values.close(Buffer.from(json), valueFrame),
    };
  }

  #readValue(value: Buffer | null): Buffer | undefined {
    const { provenance } = this;
    this.#digest.hashes.length = 0;
    provenance.source = provenance.unwrapped = this.before = undefined;
    const row = value === null ? undefined : this.#readRow(this.#values.open(value));
    provenance.schemaName = value === null ? undefined : this.#values.schemaName;
    provenance.isRow = row !== undefined;
    return row;
  }

  #readRow(json: Buffer): Buffer | undefined {
    if (json.length === 'null'.length && hasAt(json, 0, 'null')) return undefined;
    const row = this.#afterImage(json) ?? json;
    if (row !== json && !isObjectAt(row, 0)) return undefined;
    if (row === json) this.provenance.unwrapped = json;
    return this.#hashRow(row, row === json);
  }

  /** `undefined` for an unwrapped row that is marked as deleted. */
  #hashRow(row: Buffer, isUnwrapped: boolean): Buffer | undefined {
    const { hashes } = this.#digest;
    hashes.length = 0;
    let shapeHash = 0;
    let deleted = false;
    visitMembers(row, 0, (name, value, end) => {
      shapeHash = hashOf(row, name, value, shapeHash);
      hashes.push(hashOf(row, value, end));
      deleted ||= isUnwrapped && hasAt(row, name, DELETED_MARK);
    });
    this.#digest.shape = this.#shapeByHash.get(shapeHash) ?? this.#addShape(shapeHash, row);
    return deleted ? undefined : row;
  }

  /** `undefined` if the value is no envelope. */
  #afterImage(json: Buffer): Buffer | undefined {
    if (!hasAt(json, 0, BEFORE)) return undefined;
    const beforeEnd = valueEnd(json, BEFORE.length);
    if (!hasAt(json, beforeEnd, AFTER)) return undefined;
    const afterEnd = valueEnd(json, beforeEnd + AFTER.length);
    if (!hasAt(json, afterEnd, `${SOURCE}{`)) return undefined;
    if (isObjectAt(json, BEFORE.length)) this.before = json.subarray(BEFORE.length, beforeEnd);
    this.provenance.source = json.subarray(afterEnd + SOURCE.length);
    return json.subarray(beforeEnd + AFTER.length, afterEnd);
  }

  #addShape(hash: number, row: Buffer): number {
    if (this.shapes.length >= MOST_SHAPES) throw new UnreadableRecord();
    const names: string[] = [];
    visitMembers(row, 0, (name, value) => names.push(memberName(row, name, value)));
    this.#shapeByHash.set(hash, this.shapes.length);
    return this.shapes.push(names) - 1;
  }
}

/** Its `source` is that of a snapshot's row at `origin`. */
function deleteEnvelope(row: Buffer, tail: Buffer, { file, pos, micros }: Origin): string {
  const times = { ts_ms: Math.floor(micros / 1000), ts_us: micros, ts_ns: micros * 1000 };
  const source = { ...times, snapshot: 'incremental', server_id: 0, gtid: null, thread: null, query: null, row: 0 };
  const valuesOf = (values: object) => (name: string) =>
    Object.hasOwn(values, name) ? JSON.stringify(values[name as keyof object]) : undefined;
  return editMembers(Buffer.concat([Buffer.from(BEFORE), row, Buffer.from(`${AFTER}null`), tail]), (name, value) =>
    name === 'source'
      ? editMembers(value, valuesOf({ ...source, file, pos }))
      : valuesOf({ ...times, op: 'd', transaction: null })(name),
  );
}
