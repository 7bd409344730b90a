import { setTimeout as delay } from 'node:timers/promises';
import type { ConnectorConfig } from '../../config/connector/connector-config.ts';
import type { Readable } from '../../format/reading/readable-json.ts';
import type { KafkaCluster } from '../../kafka/cluster.ts';
import type { KafkaRecord } from '../../kafka/kafka-record.ts';
import type { TableName } from '../../schema/table.ts';
import type { SchemaChangeNote } from '../task.ts';
import { PartReader, type ShownPart } from './shown-part.ts';
import { type TableSchemas, TableTypes } from './table-types.ts';

export interface ShownRecord {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  readonly timestamp: number;
  readonly key: ShownPart | null;
  readonly value: ShownPart | null;
}

export interface RecordQuery {
  readonly topics: readonly string[];
  readonly limit: number;
  /** At most so many of them are rows that a snapshot read. */
  readonly reads: number;
  readonly schemaChanges: readonly SchemaChangeNote[];
}

/** How long an answer waits for the database's table definitions before it does without. */
const TYPES_PATIENCE_MS = 5000;

function member(value: Readable | undefined, name: string): Readable | undefined {
  return typeof value === 'object' && value !== null ? (value as Record<string, Readable>)[name] : undefined;
}

/** What an envelope says of its row's table and time. */
interface Provenance {
  readonly table?: TableName;
  readonly changedAt?: number;
}

function provenanceOf(value: Readable): Provenance {
  const [database, name, changedAt] = ['db', 'table', 'ts_ms'].map((field) => member(member(value, 'source'), field));
  return {
    table: typeof database === 'string' && typeof name === 'string' ? { database, name } : undefined,
    changedAt: typeof changedAt === 'number' && changedAt > 0 ? changedAt : undefined,
  };
}

/** Reads the ends of a connector's topics. It remembers schemas, so one serves only for a short while. */
export class LatestRecords {
  readonly #kafka: KafkaCluster;
  readonly #keys: PartReader;
  readonly #values: PartReader;
  readonly #types: TableTypes;

  constructor(config: ConnectorConfig, kafka: KafkaCluster) {
    this.#kafka = kafka;
    this.#keys = new PartReader(config.format.keyConverter);
    this.#values = new PartReader(config.format.valueConverter);
    this.#types = new TableTypes(config);
  }

  /** Newest first. */
  async read({ topics, limit, reads, schemaChanges }: RecordQuery): Promise<ShownRecord[]> {
    const tails = await Promise.all(topics.map((topic) => this.#tail(topic, limit)));
    const impatience = delay(TYPES_PATIENCE_MS, undefined, { ref: false });
    const shown: ShownRecord[] = [];
    let readsSeen = 0;
    for (const record of tails.flat().sort((a, b) => b.timestamp - a.timestamp)) {
      const next = await this.#show(record, async ({ table, changedAt = record.timestamp }) => {
        const schemas = await Promise.race([this.#types.of(record.topic, table), impatience]);
        // Read by another scale or unit than it was written with, a value would look right and be wrong.
        if (schemas === undefined || changedAt < schemas.since) return undefined;
        const follows = ({ at, tables }: SchemaChangeNote) => at > record.timestamp && tables.includes(schemas.table);
        return schemaChanges.some(follows) ? undefined : schemas;
      });
      if (member(next.value?.readable, 'op') !== 'r' || ++readsSeen <= reads) shown.push(next);
      if (shown.length === limit) break;
    }
    return shown;
  }

  async #tail(topic: string, limit: number): Promise<(KafkaRecord & { topic: string })[]> {
    try {
      return (await this.#kafka.readLast(topic, limit)).reverse().map((record) => ({ ...record, topic }));
    } catch (error) {
      if ((error as Error).name === 'TopicMissingError') return [];
      throw error;
    }
  }

  async #show(
    { topic, partition, offset, timestamp, ...record }: KafkaRecord & { topic: string },
    schemasOf: (provenance: Provenance) => Promise<TableSchemas | undefined>,
  ): Promise<ShownRecord> {
    let provenance: Provenance = {};
    const value = await this.#values.show(record.value, async (untyped) => {
      provenance = provenanceOf(untyped);
      return (await schemasOf(provenance))?.value;
    });
    const key = await this.#keys.show(record.key, async () => (await schemasOf(provenance))?.key);
    return { topic, partition, offset, timestamp, key, value };
  }
}
