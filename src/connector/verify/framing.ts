import type { ConverterSettings } from '../../format/settings.ts';
import { hasAt, UnreadableRecord, valueEnd, visitMembers } from './json-scan.ts';

/** Turns a converter's bytes into JSON without a schema, and back. A frame is a number that stands for a schema. */
export interface Framing {
  /** A promise if `open` must wait for the schema of these bytes. */
  load(bytes: Buffer): Promise<void> | undefined;
  open(bytes: Buffer): Buffer;
  /** Of the bytes that were opened last. */
  readonly frame: number;
  /** The name of its schema, if it has one. */
  readonly schemaName: string | undefined;
  close(json: Buffer, frame: number): Buffer;
}

const BARE = 0;
const SCHEMA = '{"schema":';
const PAYLOAD = ',"payload":';
const END = Buffer.from('}');
/** Beyond this the schemas are not one table's. */
const MOST_SCHEMA_BYTES = 64 * 1024 * 1024;

/** It reads records with and without schemas, whatever the converter writes today. Any other text stays as it is. */
class JsonFraming implements Framing {
  frame = BARE;
  /** All that comes before the payload, for each frame. */
  readonly #prefixes: Buffer[] = [Buffer.alloc(0)];
  readonly #frames = new Map<string, number>();
  readonly #schemaNames: (string | undefined)[] = [undefined];
  #schemaBytes = 0;
  #latest = BARE;

  get schemaName(): string | undefined {
    return this.#schemaNames[this.frame];
  }

  load(): undefined {}

  open(bytes: Buffer): Buffer {
    this.frame = BARE;
    if (!hasAt(bytes, 0, `${SCHEMA}{"type":`)) return bytes;
    const latest = this.#prefixes[this.#latest]!;
    if (this.#latest === BARE || !latest.equals(bytes.subarray(0, latest.length))) this.#latest = this.#frameOf(bytes);
    this.frame = this.#latest;
    return bytes.subarray(this.#prefixes[this.frame]!.length, -END.length);
  }

  close(json: Buffer, frame: number): Buffer {
    return frame === BARE ? json : Buffer.concat([this.#prefixes[frame]!, json, END]);
  }

  #frameOf(bytes: Buffer): number {
    const schemaEnd = valueEnd(bytes, SCHEMA.length);
    if (!hasAt(bytes, schemaEnd, PAYLOAD)) throw new UnreadableRecord();
    const prefix = bytes.toString('latin1', 0, schemaEnd + PAYLOAD.length);
    if (!this.#frames.has(prefix)) {
      this.#schemaBytes += prefix.length;
      if (this.#schemaBytes > MOST_SCHEMA_BYTES) throw new UnreadableRecord();
      this.#schemaNames.push(nameOfSchema(bytes));
      this.#frames.set(prefix, this.#prefixes.push(Buffer.from(prefix, 'latin1')) - 1);
    }
    return this.#frames.get(prefix)!;
  }
}

function nameOfSchema(bytes: Buffer): string | undefined {
  let found: string | undefined;
  visitMembers(bytes, SCHEMA.length, (name, value, end) => {
    if (hasAt(bytes, name, '"name":"')) found = bytes.toString('utf8', value + 1, end - 1);
  });
  return found;
}

export async function framingOf(converter: ConverterSettings): Promise<Framing> {
  return converter.kind === 'avro' ? new (await import('./avro-framing.ts')).AvroFraming(converter) : new JsonFraming();
}
