import type { WorkerConfig } from '../config/worker/worker-config.ts';
import type { KafkaCluster } from '../kafka/cluster.ts';
import type { KafkaRecord } from '../kafka/kafka-record.ts';
import { ConfigState } from './config-state.ts';
import { sourceClassOf } from './connector-class.ts';
import { decodeStatus, parseStatusKey } from './status-records.ts';
import { decodeStoredRecord } from './stored-record.ts';

/** What the storage topics show of the workers that write them. */
export interface StorageTraces {
  /** Every connector of the config topic. */
  readonly connectors: readonly string[];
  /** Those that Tailrace can run. */
  readonly runnable: readonly string[];
  /** The offset after the config topic's last record. */
  readonly configEnd: number;
  /** When a Java leader last wrote its session key, which it does every hour. Tailrace writes none. */
  readonly sessionKeyAt: number | undefined;
  /** The connectors and tasks that were last seen on a worker. */
  readonly placed: readonly { readonly name: string; readonly workerId: string }[];
  /** If the config topic has never been written: the connectors that have an offset, and when each last stored it. */
  readonly strayOffsets: ReadonlyMap<string, number>;
  /** The topics that could not be read to their end. */
  readonly unread: readonly string[];
}

/** The open transaction of a worker that was killed hides what follows it for up to a minute. */
const READ_TIMEOUT_MS = 10_000;

/** An offset's key is `[connector, partition]`. */
function connectorOfOffset({ key }: KafkaRecord): string | undefined {
  try {
    const [connector] = JSON.parse(String(key)) as unknown[];
    return typeof connector === 'string' ? connector : undefined;
  } catch {
    return undefined;
  }
}

/** It creates and writes nothing. `existing` are the topics that there are. */
export async function readTraces(
  kafka: KafkaCluster,
  topics: WorkerConfig['topics'],
  existing: readonly string[],
): Promise<StorageTraces> {
  const unread: string[] = [];
  const read = async (topic: string, onRecord: (record: KafkaRecord) => void): Promise<void> => {
    if (!existing.includes(topic)) return;
    const signal = AbortSignal.timeout(READ_TIMEOUT_MS);
    await kafka.readToEnd(topic, onRecord, { signal }).catch((error: unknown) => {
      if (!signal.aborted) throw error;
      unread.push(topic);
    });
  };
  const configs = new ConfigState();
  const placed = new Map<string, StorageTraces['placed'][number]>();
  const strayOffsets = new Map<string, number>();
  let configEnd = 0;
  let sessionKeyAt: number | undefined;
  await Promise.all([
    read(topics.config.name, (record) => {
      const decoded = decodeStoredRecord(record);
      if (decoded?.key === 'session-key') sessionKeyAt = record.timestamp;
      if (decoded) configs.apply(decoded, record.offset, record.timestamp);
      configEnd = record.offset + 1;
    }),
    read(topics.status.name, (record) => {
      const decoded = decodeStoredRecord(record);
      const key = decoded && parseStatusKey(decoded.key);
      if (decoded === undefined || key?.kind !== 'state') return;
      const status = decodeStatus(decoded.value);
      if (status === undefined || status.state === 'UNASSIGNED') placed.delete(decoded.key);
      else placed.set(decoded.key, { name: key.name, workerId: status.workerId });
    }),
  ]);
  if (configEnd === 0) {
    await read(topics.offset.name, (record) => {
      const connector = connectorOfOffset(record);
      if (connector === undefined || record.value === null) return;
      strayOffsets.set(connector, Math.max(record.timestamp, strayOffsets.get(connector) ?? 0));
    });
  }
  const stored = [...configs.connectors.values()];
  return {
    connectors: stored.map(({ name }) => name),
    runnable: stored.filter(({ config }) => sourceClassOf(config)).map(({ name }) => name),
    configEnd,
    sessionKeyAt,
    placed: [...placed.values()],
    strayOffsets,
    unread,
  };
}
