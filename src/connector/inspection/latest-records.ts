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
  /** False leaves out the rows that a snapshot read. */
  readonly reads: boolean;
  readonly schemaChanges: readonly SchemaChangeNote[];
}

/** How long an answer waits for the database's table definitions before it does without. */
const TYPES_PATIENCE_MS = 5000;
/** DDL after which a column's name may stand for another type. */
const RETYPING = /\b(?:modify|change|drop|rename|replace)\b/i;

function member(value: Readable | undefined, name: string): Readable | undefined {
  return typeof value === 'object' && value !== null ? (value as Record<string, Readable>)[name] : undefined;
}

function sourceTable(value: Readable): TableName | undefined {
  const [database, name] = ['db', 'table'].map((field) => member(member(value, 'source'), field));
  return typeof database === 'string' && typeof name === 'string' ? { database, name } : undefined;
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
    for (const record of tails.flat().sort((a, b) => b.timestamp - a.timestamp)) {
      const next = await this.#show(record, async (table) => {
        const schemas = await Promise.race([this.#types.of(record.topic, table), impatience]);
        const outdates = ({ at, tables, ddl }: SchemaChangeNote) =>
          at > record.timestamp && tables.includes(schemas!.table) && RETYPING.test(ddl);
        return schemas && !schemaChanges.some(outdates) ? schemas : undefined;
      });
      if (reads || member(next.value?.readable, 'op') !== 'r') shown.push(next);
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
    schemasOf: (table: TableName | undefined) => Promise<TableSchemas | undefined>,
  ): Promise<ShownRecord> {
    let table: TableName | undefined;
    const value = await this.#values.show(record.value, async (untyped) => {
      table = sourceTable(untyped);
      return (await schemasOf(table))?.value;
    });
    const key = await this.#keys.show(record.key, async () => (await schemasOf(table))?.key);
    return { topic, partition, offset, timestamp, key, value };
  }
}
