import { isUtf8 } from 'node:buffer';
import { TailraceError } from '../../errors.ts';
import type { AvroReader } from '../../format/avro/avro-reader.ts';
import { MAGIC as AVRO_MAGIC } from '../../format/avro/frame.ts';
import type { Schema } from '../../format/plan/connect-schema.ts';
import { JsonDocument, type Readable, shortened } from '../../format/reading/readable-json.ts';
import type { ConverterSettings } from '../../format/settings.ts';

/** A record's key or value, for a person to read. */
export interface ShownPart {
  readonly encoding: 'json' | 'avro' | 'text' | 'binary';
  readonly bytes: number;
  /** As written; Avro as JSON, and binary as hex. */
  readonly text: string;
  readonly truncated: boolean;
  /** Without an embedded schema, and with decimals, dates, times and bytes as SQL prints them if `typed`. */
  readonly readable: Readable;
  readonly typed: boolean;
  /** Why it could not be decoded. */
  readonly problem?: string;
}

/** Finds the schema of a value that came without one. */
export type SchemaFinder = (untyped: Readable) => Promise<Schema | undefined>;

const MOST_TEXT = 32 * 1024;
/** Parsing more would hold up the tasks that share the thread. */
const MOST_PARSED_BYTES = 1024 * 1024;

function shown(encoding: ShownPart['encoding'], { length }: Buffer, text: string, readable: Readable): ShownPart {
  const truncated = text.length > MOST_TEXT;
  return { encoding, bytes: length, text: text.slice(0, MOST_TEXT), truncated, readable, typed: false };
}

function undecoded(bytes: Buffer, problem?: string): ShownPart {
  const isText = isUtf8(bytes) && bytes[0] !== AVRO_MAGIC;
  const text = bytes.toString(isText ? 'utf8' : 'hex', 0, MOST_PARSED_BYTES);
  return { ...shown(isText ? 'text' : 'binary', bytes, text, shortened(text)), problem };
}

/** Reads the keys or the values of one converter. A topic may also hold records of an earlier config. */
export class PartReader {
  readonly #converter: ConverterSettings;
  #avro: Promise<AvroReader> | undefined;

  constructor(converter: ConverterSettings) {
    this.#converter = converter;
  }

  async show(bytes: Buffer | null, findSchema: SchemaFinder): Promise<ShownPart | null> {
    if (bytes === null) return null;
    if (bytes.length > MOST_PARSED_BYTES) return undecoded(bytes, 'It is too large to decode here.');
    const converter = this.#converter;
    try {
      if (converter.kind === 'avro' && bytes[0] === AVRO_MAGIC) {
        this.#avro ??= import('../../format/avro/avro-reader.ts').then(({ AvroReader }) => new AvroReader(converter));
        const { json, schema } = await (await this.#avro).read(bytes);
        return { ...shown('avro', bytes, json, JsonDocument.parse(json)!.readable(schema)), typed: true };
      }
      const text = bytes.toString();
      const document = JsonDocument.parse(text);
      if (document === undefined) return undecoded(bytes);
      const schema = document.embeddedSchema ?? (await findSchema(document.readable(undefined)));
      return { ...shown('json', bytes, text, document.readable(schema)), typed: schema !== undefined };
    } catch (error) {
      return undecoded(bytes, error instanceof TailraceError ? error.message : 'It does not fit its schema.');
    }
  }
}
