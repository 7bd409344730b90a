import type avro from 'avsc';
import { TailraceError } from '../../errors.ts';
import { avroType } from './avro-type.ts';

export type Transcode = (body: Buffer) => Buffer;

export function parseAvroSchema(schema: string): avro.Type {
  return avroType(JSON.parse(schema), true);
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
