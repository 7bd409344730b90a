import { type Datum, DECIMAL, type Schema, type Slice } from '../plan/connect-schema.ts';
import { deepScope, evaluate, isAlwaysPresent, type Value } from '../plan/value.ts';
import { TransformError } from '../record-errors.ts';
import { decimalBytes } from '../writers/decimal-bytes.ts';
import { type Output, render } from '../writers/output.ts';
import { nested, ProgramBuilder, type Put } from '../writers/program.ts';
import { sharedLiteral } from '../writers/shared-literals.ts';

type Write = (out: Output, datum: Datum) => void;

const MAX_VARINT_BYTES = 10;
const MORE = 0x80;
/** Zigzag-encoded 0 and 1. */
const FIRST_BRANCH = 0;
const SECOND_BRANCH = 2;
const END_OF_BLOCKS = 0;

function writeLong(out: Output, value: number | bigint): void {
  out.reserve(MAX_VARINT_BYTES);
  const { bytes } = out;
  if (typeof value === 'bigint') {
    let rest = BigInt.asUintN(64, (value << 1n) ^ (value >> 63n));
    for (; rest >= MORE; rest >>= 7n) bytes[out.at++] = Number(rest & 0x7fn) | MORE;
    bytes[out.at++] = Number(rest);
    return;
  }
  // Doubling could leave the safe integers, so the sign joins only the first byte.
  const size = value < 0 ? -value - 1 : value;
  let byte = ((size & 63) << 1) | (value < 0 ? 1 : 0);
  for (let rest = Math.floor(size / 64); rest > 0; rest = Math.floor(rest / 128)) {
    bytes[out.at++] = byte | MORE;
    byte = rest & 127;
  }
  bytes[out.at++] = byte;
}

const writeBytes: Write = (out, datum) => {
  if (typeof datum === 'string') {
    const length = Buffer.byteLength(datum);
    writeLong(out, length);
    if (length === datum.length) out.ascii(datum);
    else out.utf8(datum);
  } else {
    const { bytes, start, end } = datum as Slice;
    writeLong(out, end - start);
    out.copy(bytes, start, end);
  }
};

const writeFloat: Write = (out, datum) => {
  out.reserve(4);
  out.view.setFloat32(out.at, datum as number, true);
  out.at += 4;
};

const writeDouble: Write = (out, datum) => {
  out.reserve(8);
  out.view.setFloat64(out.at, datum as number, true);
  out.at += 8;
};

function blockWriter(writeItem: Write): Write {
  return (out, datum) => {
    const items = datum as readonly Datum[];
    if (items.length > 0) writeLong(out, items.length);
    for (const item of items) writeItem(out, item);
    out.byte(END_OF_BLOCKS);
  };
}

function missing(): never {
  throw new TransformError('a required field is null, which Avro cannot write.');
}

function valueBranch(schema: Schema): number {
  return schema.default === undefined ? SECOND_BRANCH : FIRST_BRANCH;
}

/** Compiles values to Avro's binary encoding, under the schema that `avroSchema` gives them. */
export class AvroCompiler {
  readonly #replaceNullWithDefault: boolean;

  constructor(replaceNullWithDefault: boolean) {
    this.#replaceNullWithDefault = replaceNullWithDefault;
  }

  add(program: ProgramBuilder, value: Value): void {
    const { schema, fields, read } = value;
    const scope = deepScope(value);
    if (scope === 'constant') {
      program.constant(render((out) => this.#nullableWriter(schema)(out, evaluate(value))));
    } else if (fields !== undefined && isAlwaysPresent(value)) {
      this.#addFields(program, value);
    } else if (schema.optional) {
      program.value(
        scope,
        read,
        this.#put(value),
        sharedLiteral(render((out) => this.#nullableWriter(schema)(out, null))),
      );
    } else {
      program.value(scope, (event) => read(event) ?? schema.default ?? missing(), this.#put(value));
    }
  }

  #addFields(program: ProgramBuilder, { schema, fields = [] }: Value): void {
    if (schema.optional) program.constant(Buffer.of(valueBranch(schema)));
    for (const [, field] of fields) this.add(program, field);
  }

  #put(value: Value): Put {
    if (value.fields === undefined) return this.#branchWriter(value.schema);
    const builder = new ProgramBuilder();
    this.#addFields(builder, value);
    return nested(builder.build());
  }

  #branchWriter(schema: Schema): Write {
    const write = this.#writer(schema);
    if (!schema.optional) return write;
    const branch = valueBranch(schema);
    return (out, datum) => {
      out.byte(branch);
      write(out, datum);
    };
  }

  #nullableWriter(schema: Schema): Write {
    const write = this.#branchWriter(schema);
    const fallback = this.#replaceNullWithDefault || !schema.optional ? schema.default : undefined;
    return (out, datum) => {
      const present = datum ?? fallback;
      if (present !== undefined) write(out, present);
      else out.byte(schema.optional ? SECOND_BRANCH - valueBranch(schema) : missing());
    };
  }

  #writer(schema: Schema): Write {
    switch (schema.type) {
      case 'boolean':
        return (out, datum) => out.byte(datum ? 1 : 0);
      case 'float32':
        return writeFloat;
      case 'float64':
        return writeDouble;
      case 'string':
      case 'bytes':
        return schema.name === DECIMAL ? (out, datum) => writeBytes(out, decimalBytes(datum as number)) : writeBytes;
      case 'array':
        return blockWriter(this.#nullableWriter(schema.items!));
      case 'map': {
        const writeValue = this.#nullableWriter(schema.items!);
        return blockWriter((out, pair) => {
          writeBytes(out, (pair as Datum[])[0]!);
          writeValue(out, (pair as Datum[])[1]!);
        });
      }
      case 'struct': {
        const writers = schema.fields!.map(([, field]) => this.#nullableWriter(field));
        return (out, datum) => {
          for (const [index, write] of writers.entries()) write(out, (datum as Datum[])[index]!);
        };
      }
      default:
        return writeLong as Write;
    }
  }
}
