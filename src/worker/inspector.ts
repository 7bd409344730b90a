import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import type { RawConfig } from '../config/sources.ts';
import type { LiveCatalog } from '../connector/inspection/catalog.ts';
import type { LatestRecords, RecordQuery, ShownRecord } from '../connector/inspection/latest-records.ts';
import type { Preview } from '../connector/inspection/preview.ts';
import type { TableName } from '../schema/table.ts';
import type { Admission } from './admission.ts';
import { readRunnable } from './config-reader.ts';
import type { StoredConnector } from './config-state.ts';
import type { Connectors } from './connectors.ts';
import { Refusal } from './refusal.ts';
import type { WorkerParts } from './worker-parts.ts';

export interface RecordsAnswer {
  /** All that can be asked for. */
  readonly topics: readonly string[];
  readonly topicsRead: readonly string[];
  /** Whether there were more topics than are read at once. */
  readonly partial: boolean;
  readonly records: readonly ShownRecord[];
}

interface Reading {
  readonly config: ConnectorConfig;
  readonly records: LatestRecords;
  readonly until: number;
  readonly lastSchemaChange: number | undefined;
}

/** Each topic that is read takes connections of its own. */
const MOST_TOPICS_AT_ONCE = 12;
const SCHEMAS_KEPT_MS = 60_000;

function holdsRows(topic: string, { format: { topics } }: ConnectorConfig): boolean {
  const { prefix, delimiter, transaction, heartbeatPrefix, heartbeatName, notification } = topics;
  const others = [prefix, prefix + delimiter + transaction, heartbeatPrefix + delimiter + prefix];
  return ![...others, heartbeatName, notification].includes(topic);
}

/** Looks at databases and topics for a person. It changes nothing. */
export class Inspector {
  readonly #parts: WorkerParts;
  readonly #connectors: Connectors;
  readonly #admission: Admission;
  readonly #readings = new WeakMap<RawConfig, Reading>();

  constructor(parts: WorkerParts, connectors: Connectors, admission: Admission) {
    this.#parts = parts;
    this.#connectors = connectors;
    this.#admission = admission;
  }

  async catalog(raw: RawConfig): Promise<LiveCatalog> {
    const config = await this.#admission.read(raw);
    return (await import('../connector/inspection/catalog.ts')).readCatalog(config);
  }

  async preview(raw: RawConfig, table: TableName): Promise<Preview> {
    const config = await this.#admission.read(raw);
    return (await import('../connector/inspection/preview.ts')).previewRecord(config, table);
  }

  /** With no topics in the query, it reads those that hold rows. */
  async records(name: string, query: RecordQuery): Promise<RecordsAnswer> {
    // A transform can route a record to any topic, and the worker's own hold passwords.
    const storage = Object.values(this.#parts.config.topics).map((topic) => topic.name);
    const topics = this.#connectors.topics(name).filter((topic) => !storage.includes(topic));
    const foreign = query.topics.find((topic) => !topics.includes(topic));
    if (foreign !== undefined) throw new Refusal('missing', `Connector ${name} has not written to topic ${foreign}.`);
    const { config, records } = await this.#reading(this.#connectors.get(name), query.schemaChanges.at(-1)?.at);
    topics.sort();
    const wanted = query.topics.length > 0 ? query.topics : topics.filter((topic) => holdsRows(topic, config));
    const topicsRead = [...new Set(wanted)].slice(0, MOST_TOPICS_AT_ONCE);
    const partial = new Set(wanted).size > topicsRead.length;
    return { topics, topicsRead, partial, records: await records.read({ ...query, topics: topicsRead }) };
  }

  async #reading({ config: raw }: StoredConnector, lastSchemaChange: number | undefined): Promise<Reading> {
    const kept = this.#readings.get(raw);
    if (kept !== undefined && kept.until > Date.now() && kept.lastSchemaChange === lastSchemaChange) return kept;
    const config = await readRunnable(this.#parts.readConfig, raw);
    const { LatestRecords } = await import('../connector/inspection/latest-records.ts');
    const records = new LatestRecords(config, this.#parts.kafka);
    const reading = { config, records, until: Date.now() + SCHEMAS_KEPT_MS, lastSchemaChange };
    this.#readings.set(raw, reading);
    return reading;
  }
}
