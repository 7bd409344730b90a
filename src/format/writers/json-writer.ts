import type { ChangeEvent } from '../plan/change-event.ts';
import { type Datum, DECIMAL, type Schema, type Slice, scaleOf } from '../plan/connect-schema.ts';
import { deepScope, evaluate, isAlwaysPresent, type Value } from '../plan/value.ts';
import type { JsonConverterSettings } from '../settings.ts';
import type { Converter, Serializer } from './converter.ts';
import { decimalBytes } from './decimal-bytes.ts';
import { writeJsonBase64, writeJsonString } from './json-text.ts';
import { writeDecimal, writeDouble, writeFloat, writeInteger, writeJavaDecimal } from './number-text.ts';
import { Literal, type Output, render } from './output.ts';
import { nested, type Program, ProgramBuilder } from './program.ts';
import { sharedLiteral } from './shared-literals.ts';

type Write = (out: Output, datum: Datum) => void;

const NULL = new Literal('null');
const TRUE = new Literal('true');
const FALSE = new Literal('false');
const THOUSAND = new Literal('000');
const PLAIN_TEXT = /^[\w .,-]*$/;
const TYPE_NAMES: Partial<Record<Schema['type'], string>> = { float32: 'float', float64: 'double' };

const writeBoolean: Write = (out, datum) => out.literal(datum ? TRUE : FALSE);
const writeDecimalBase64: Write = (out, datum) => writeJsonBase64(out, decimalBytes(datum as number | bigint));
const writeMicrosAsNanos: Write = (out, micros) => {
  writeInteger(out, micros as number);
  if (micros !== 0) out.literal(THOUSAND);
};

/** JSON has no NaN and no infinities, so Connect writes their names as strings. */
function finiteOrNamed(write: (out: Output, value: number) => void): Write {
  return (out, datum) => (Number.isFinite(datum) ? write(out, datum as number) : out.ascii(`"${datum}"`));
}

const writeFloat32 = finiteOrNamed(writeFloat);
const writeFloat64 = finiteOrNamed(writeDouble);

function quoted(text: string): string {
  if (PLAIN_TEXT.test(text)) return `"${text}"`;
  return render((out) => writeJsonString(out, text)).toString();
}

function listWriter(open: string, close: string, writeItem: (out: Output, item: Datum, index: number) => void): Write {
  return (out, datum) => {
    out.ascii(open);
    (datum as readonly Datum[]).forEach((item, index) => {
      if (index > 0) out.ascii(',');
      writeItem(out, item, index);
    });
    out.ascii(close);
  };
}

/** Connect's JsonConverter. */
class JsonCompiler {
  readonly #settings: JsonConverterSettings;

  constructor(settings: JsonConverterSettings) {
    this.#settings = settings;
  }

  add(program: ProgramBuilder, value: Value): void {
    const { schema, fields } = value;
    const scope = deepScope(value);
    if (scope === 'constant') {
      program.constant(this.#text(schema, evaluate(value)));
    } else if (value.micros !== undefined) {
      program.value(scope, value.micros, writeMicrosAsNanos);
    } else if (fields === undefined) {
      program.value(scope, value.read, this.#writer(schema), this.#null(schema));
    } else if (isAlwaysPresent(value)) {
      this.#addFields(program, value);
    } else {
      const builder = new ProgramBuilder();
      this.#addFields(builder, value);
      program.value(scope, value.read, nested(builder.build()), NULL);
    }
  }

  describe(schema: Schema, field?: string): string {
    const parts = [`"type":"${TYPE_NAMES[schema.type] ?? schema.type}"`];
    if (schema.fields) parts.push(`"fields":[${schema.fields.map(([name, inner]) => this.describe(inner, name))}]`);
    if (schema.type === 'map') parts.push(`"keys":${this.describe({ type: 'string' })}`);
    if (schema.items) parts.push(`"${schema.type === 'map' ? 'values' : 'items'}":${this.describe(schema.items)}`);
    parts.push(`"optional":${schema.optional === true}`);
    if (schema.name !== undefined) parts.push(`"name":${quoted(schema.name)}`);
    if (schema.version !== undefined) parts.push(`"version":${schema.version}`);
    if (schema.doc !== undefined) parts.push(`"doc":${quoted(schema.doc)}`);
    if (schema.parameters) {
      parts.push(`"parameters":{${Object.entries(schema.parameters).map((pair) => pair.map(quoted).join(':'))}}`);
    }
    if (schema.default !== undefined) parts.push(`"default":${this.#text(schema, schema.default)}`);
    if (field !== undefined) parts.push(`"field":${quoted(field)}`);
    return `{${parts}}`;
  }

  #addFields(program: ProgramBuilder, { fields = [] }: Value): void {
    program.constant('{');
    fields.forEach(([name, field], index) => {
      program.constant(`${index > 0 ? ',' : ''}${quoted(name)}:`);
      this.add(program, field);
    });
    program.constant('}');
  }

  #text(schema: Schema, datum: Datum): Buffer {
    return render((out) => (datum === null ? out.literal(this.#null(schema)) : this.#writer(schema)(out, datum)));
  }

  #null(schema: Schema): Literal {
    const replaced = this.#settings.replaceNullWithDefault && schema.default !== undefined;
    return replaced ? new Literal(this.#text(schema, schema.default!)) : NULL;
  }

  #nullableWriter(schema: Schema): Write {
    const write = this.#writer(schema);
    const ifNull = this.#null(schema);
    return (out, datum) => (datum === null ? out.literal(ifNull) : write(out, datum));
  }

  #writer(schema: Schema): Write {
    switch (schema.type) {
      case 'boolean':
        return writeBoolean;
      case 'float32':
        return writeFloat32;
      case 'float64':
        return writeFloat64;
      case 'string':
        return writeJsonString as Write;
      case 'bytes':
        return schema.name === DECIMAL ? this.#decimalWriter(schema) : (writeJsonBase64 as Write);
      case 'array':
        return listWriter('[', ']', this.#nullableWriter(schema.items!));
      case 'map': {
        const writeValue = this.#nullableWriter(schema.items!);
        return listWriter('{', '}', (out, pair) => {
          const [key, value] = pair as [string | Slice, Datum];
          writeJsonString(out, key);
          out.ascii(':');
          writeValue(out, value);
        });
      }
      case 'struct': {
        const names = schema.fields!.map(([name]) => new Literal(`${quoted(name)}:`));
        const writers = schema.fields!.map(([, field]) => this.#nullableWriter(field));
        return listWriter('{', '}', (out, field, index) => {
          out.literal(names[index]!);
          writers[index]!(out, field);
        });
      }
      default:
        return writeInteger as Write;
    }
  }

  #decimalWriter(schema: Schema): Write {
    if (!schema.plainDecimal && this.#settings.decimalFormat === 'base64') return writeDecimalBase64;
    const scale = scaleOf(schema);
    const write = schema.plainDecimal ? writeDecimal : writeJavaDecimal;
    return (out, datum) => write(out, datum as number | bigint, scale);
  }
}

class JsonSerializer implements Serializer {
  readonly #schema: Literal | undefined;
  readonly #program: Program;

  constructor(compiler: JsonCompiler, value: Value, withSchema: boolean) {
    const builder = new ProgramBuilder();
    compiler.add(builder, value);
    if (withSchema) {
      this.#schema = sharedLiteral(Buffer.from(`{"schema":${compiler.describe(value.schema)},"payload":`));
      builder.constant('}');
    }
    this.#program = builder.build();
  }

  write(out: Output, event: ChangeEvent): boolean {
    if (this.#schema !== undefined) out.literal(this.#schema);
    this.#program.run(out, event);
    return true;
  }
}

export function jsonConverter(settings: JsonConverterSettings): Converter {
  const compiler = new JsonCompiler(settings);
  return (value) => new JsonSerializer(compiler, value, settings.schemas);
}
