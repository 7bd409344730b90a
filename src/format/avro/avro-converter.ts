import { TailraceError } from '../../errors.ts';
import type { AvroAdjustments } from '../names.ts';
import { DECIMAL, type Schema, type Slice } from '../plan/connect-schema.ts';
import { isAbsent } from '../plan/value.ts';
import type { AvroConverterSettings } from '../settings.ts';
import type { Side } from '../transforms/settings.ts';
import type { Converter, Registration } from '../writers/converter.ts';
import { decimalBytes } from '../writers/decimal-bytes.ts';
import { ProgramBuilder } from '../writers/program.ts';
import { avroRecordName, avroSchema } from './avro-schema.ts';
import { AvroCompiler } from './avro-writer.ts';
import { HEADER_BYTES, MAGIC } from './frame.ts';
import { RegistryClient } from './registry-client.ts';
import type { Transcode } from './transcoder.ts';

type Settings = AvroConverterSettings & { readonly adjustments: AvroAdjustments };

/** One schema under one subject. */
class SubjectVersion implements Registration {
  ready = false;
  id = 0;
  transcode: Transcode | undefined;
  readonly #resolve: () => Promise<{ id: number; transcode?: Transcode }>;
  #resolving: Promise<{ id: number; transcode?: Transcode }> | undefined;

  constructor(resolve: () => Promise<{ id: number; transcode?: Transcode }>) {
    this.#resolve = resolve;
  }

  async prepare(): Promise<void> {
    if (this.ready) return;
    this.#resolving ??= this.#resolve().catch((error: unknown) => {
      this.#resolving = undefined;
      throw error;
    });
    ({ id: this.id, transcode: this.transcode } = await this.#resolving);
    this.ready = true;
  }

  complete(bytes: Buffer): Buffer {
    const body = bytes.subarray(HEADER_BYTES);
    const framed = Buffer.concat([bytes.subarray(0, HEADER_BYTES), this.transcode?.(body) ?? body]);
    framed.writeInt32BE(this.id, 1);
    return framed;
  }
}

function subjectOf(schema: Schema, topic: string, side: Side, settings: Settings): string {
  if (settings.subjectStrategy === 'topic') return `${topic}-${side}`;
  const name = avroRecordName(schema, settings);
  if (name !== undefined) return settings.subjectStrategy === 'record' ? name : `${topic}-${name}`;
  throw new TailraceError(
    'AvroNameError',
    `the ${side} of topic "${topic}" is no record, so it has no name to make a subject of.`,
    {
      remedy: `Set ${side}.converter.${side}.subject.name.strategy to TopicNameStrategy.`,
    },
  );
}

export function avroConverter(settings: Settings, side: Side): Converter {
  const registry = new RegistryClient(settings);
  const compiler = new AvroCompiler(settings.replaceNullWithDefault);
  const versions = new Map<string, SubjectVersion>();
  const latestRequests = new Map<string, Promise<unknown>>();

  async function resolve(subject: string, schema: string) {
    if (settings.autoRegister) return registry.register(subject, schema);
    if (settings.useSchemaId === undefined && !settings.useLatestVersion) return registry.lookUp(subject, schema);
    const chosen = await (settings.useSchemaId === undefined
      ? registry.latest(subject)
      : registry.byId(settings.useSchemaId));
    const { transcoder } = await import('./transcoder.ts');
    return { id: chosen.id, transcode: transcoder(schema, chosen.schema, subject) };
  }

  /** Tables that share a topic share its subjects, and a registry may refuse two first versions that come at once. */
  function resolveInTurn(subject: string, schema: string) {
    const next = () => resolve(subject, schema);
    const result = latestRequests.get(subject)?.then(next, next) ?? next();
    latestRequests.set(subject, result);
    return result;
  }

  function versionOf(subject: string, schema: string): SubjectVersion {
    const key = `${subject}\0${schema}`;
    if (!versions.has(key)) versions.set(key, new SubjectVersion(() => resolveInTurn(subject, schema)));
    return versions.get(key)!;
  }

  return (value, topic) => {
    if (isAbsent(value)) return { write: () => false };
    const { schema, read } = value;
    const version = versionOf(subjectOf(schema, topic, side, settings), avroSchema(schema, settings));
    const builder = new ProgramBuilder();
    if (schema.type === 'bytes' && !schema.optional) {
      // Confluent writes bare bytes without their length.
      builder.value('record', read, (out, datum) => {
        const { bytes, start, end } = schema.name === DECIMAL ? decimalBytes(datum as number) : (datum as Slice);
        out.copy(bytes, start, end);
      });
    } else {
      compiler.add(builder, value);
    }
    const program = builder.build();
    return {
      registration: version,
      write(out, event) {
        if (read(event) === null) return false;
        const start = out.at;
        out.reserve(HEADER_BYTES);
        out.view.setUint8(start, MAGIC);
        out.view.setInt32(start + 1, version.id);
        out.at += HEADER_BYTES;
        program.run(out, event);
        if (version.transcode !== undefined) {
          const framed = version.complete(out.since(start));
          out.at = start;
          out.copy(framed, 0, framed.length);
        }
        return true;
      },
    };
  };
}
