import avro from 'avsc';
import { TailraceError } from '../../errors.ts';

export type Transcode = (body: Buffer) => Buffer;

/** avsc's own long refuses values beyond 2^53. */
const EXACT_LONG = avro.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
  toBuffer(value: bigint | number) {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64LE(BigInt(value));
    return bytes;
  },
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === 'bigint' || Number.isInteger(value),
  compare: (a: bigint, b: bigint) => (a === b ? 0 : a < b ? -1 : 1),
});

export function parseAvroSchema(schema: string): avro.Type {
  // The registry serves only the bare name, and not a long with properties, such as a count of nanoseconds.
  const typeHook = (part: unknown) => ((part as { type?: unknown } | null)?.type === 'long' ? EXACT_LONG : undefined);
  return avro.Type.forSchema(JSON.parse(schema), { wrapUnions: true, registry: { long: EXACT_LONG }, typeHook });
}

/** Rewrites data of our schema for one that the user chose. Undefined when their encodings are the same. */
export function transcoder(ours: string, theirs: string, subject: string): Transcode | undefined {
  try {
    const [from, to] = [parseAvroSchema(ours), parseAvroSchema(theirs)];
    if (from.equals(to)) return undefined;
    const resolver = to.createResolver(from);
    return (body) => to.toBuffer(to.fromBuffer(body, resolver));
  } catch (error) {
    const reason = (error as Error).message;
    throw new TailraceError(
      'IncompatibleSchemaError',
      `the schema chosen for "${subject}" cannot hold its records: ${reason}`,
      {
        remedy:
          'Register a schema that can, or set auto.register.schemas=true; then restart the task, which resumes at this change.',
      },
    );
  }
}
