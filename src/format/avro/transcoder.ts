import avro from 'avsc';
import { TailraceError } from '../../errors.ts';
import { EXACT_LONG } from './exact-long.ts';

export type Transcode = (body: Buffer) => Buffer;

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
