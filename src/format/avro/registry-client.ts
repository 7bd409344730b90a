import { createRequire } from 'node:module';
import type {
  SchemaRegistryAPIClient,
  SchemaRegistryAPIClientArgs,
} from '@kafkajs/confluent-schema-registry/dist/api/index.js';
import { TailraceError } from '../../errors.ts';
import type { AvroConverterSettings } from '../settings.ts';

const TIMEOUT_MS = 30_000;

/** Loaders disagree on what a CommonJS module's default export is, but not on what `require` gives. */
const createApi: (options: SchemaRegistryAPIClientArgs) => SchemaRegistryAPIClient = createRequire(import.meta.url)(
  '@kafkajs/confluent-schema-registry/dist/api/index.js',
).default;

export interface RegisteredSchema {
  readonly id: number;
  readonly schema: string;
}

type Request = (api: SchemaRegistryAPIClient) => Promise<{ data(): unknown }>;

const REMEDIES: Readonly<Record<number, string>> = {
  401: "Check the converter's basic.auth.user.info.",
  403: "Give the converter's user access to the subject.",
  404: 'Check schema.registry.url; then register the schema, or set auto.register.schemas=true.',
  409: "Relax the subject's compatibility level, or delete its old versions; then restart the task, which resumes at this change.",
};

/** How the library words a failed connection, to which it gives the status 400. A registry's own 400 has a message. */
const NO_ANSWER = /^Error, status 400:? ?/;

/**
 * The registry's routes, through the library's HTTP layer only: its high-level client changes a subject's
 * compatibility level when it registers a schema, and loads Protobuf and JSON Schema support.
 */
export class RegistryClient {
  readonly #settings: AvroConverterSettings;

  constructor(settings: AvroConverterSettings) {
    this.#settings = settings;
  }

  register(subject: string, schema: string): Promise<RegisteredSchema> {
    return this.#send(`register a schema under "${subject}"`, (api) =>
      api.Subject.register(this.#post(subject, schema)),
    );
  }

  lookUp(subject: string, schema: string): Promise<RegisteredSchema> {
    return this.#send(`find the schema under "${subject}"`, (api) =>
      api.Subject.registered(this.#post(subject, schema)),
    );
  }

  latest(subject: string): Promise<RegisteredSchema> {
    return this.#send(`give the latest schema of "${subject}"`, (api) =>
      api.Subject.latestVersion({ subject, timeout: TIMEOUT_MS }),
    );
  }

  async byId(id: number): Promise<RegisteredSchema> {
    return { ...(await this.#send(`give schema ${id}`, (api) => api.Schema.find({ id, timeout: TIMEOUT_MS }))), id };
  }

  #post(subject: string, schema: string) {
    return { subject, body: { schema }, timeout: TIMEOUT_MS, ...(this.#settings.normalize ? { normalize: true } : {}) };
  }

  async #send(purpose: string, request: Request): Promise<RegisteredSchema> {
    const failures: string[] = [];
    const { registryUrls, basicAuth: auth } = this.#settings;
    for (const address of registryUrls) {
      const api = createApi({ host: address, clientId: 'tailrace', auth, retry: { retries: 0 } });
      try {
        const answer = (await request(api)).data() as Partial<RegisteredSchema> | null;
        if (Number.isInteger(answer?.id) || typeof answer?.schema === 'string') return answer as RegisteredSchema;
      } catch (error) {
        const { status = 500, message } = error as Error & { status?: number };
        const reason = message.replace(/^tailrace - /, '');
        if (NO_ANSWER.test(reason) || status >= 500 || status === 408 || status === 429) {
          failures.push(`${address}: ${reason.replace(NO_ANSWER, '')}`);
          continue;
        }
        const name = status === 409 ? 'IncompatibleSchemaError' : 'SchemaRegistryError';
        throw new TailraceError(name, `the schema registry did not ${purpose} (HTTP ${status}): ${reason}`, {
          remedy: REMEDIES[status] ?? "Check the converter's settings against the registry's reason.",
        });
      }
      throw new TailraceError('SchemaRegistryError', `${address} does not answer as a schema registry does.`, {
        remedy: 'Check schema.registry.url.',
      });
    }
    throw new TailraceError(
      'SchemaRegistryUnavailableError',
      `no schema registry could ${purpose} (${failures.join('; ')}).`,
      {
        remedy: 'Check that the registry runs at schema.registry.url.',
        recovery: 'retry',
      },
    );
  }
}
