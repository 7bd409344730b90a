import { type KeyParts, parseKey, parseRecord, type TaskEntry } from '../connector/storage/state-records.ts';
import type { StoredVerdict } from '../connector/verify/report.ts';
import type { KafkaCluster, TopicFollower } from '../kafka/cluster.ts';
import type { KafkaRecord } from '../kafka/kafka-record.ts';
import type { Warning } from '../warnings.ts';
import { atMost } from './bounded-waits.ts';
import { Refusal } from './refusal.ts';

/** How long the first reading of the topic may take. */
const LOAD_MS = 5000;
/** How long a later one waits for the latest writes before it answers from what is known. */
const REFRESH_MS = 1000;

/** What is stored of how a connector's topics stand to their tables. */
export interface Findings {
  readonly drifts: readonly Warning[];
  readonly verdicts: readonly StoredVerdict[];
}

interface Reading {
  readonly follower: TopicFollower;
  /** By `stateId`, then by record key. */
  readonly findings: Map<string, Map<string, Warning | StoredVerdict>>;
  /** For each connector, the `topic.prefix` that its state without a `scope` belongs to. */
  readonly firstPrefixes: Map<string, string | undefined>;
  loaded: boolean;
}

const stateId = ({ connector, scope }: Omit<KeyParts, 'kind'>): string => JSON.stringify([connector, scope]);

/** The drifts and verdicts in the state topic, for connectors whose task does not capture on this worker. It is followed from first use. */
export class StoredFindings {
  readonly #kafka: KafkaCluster;
  readonly #topic: string;
  #reading: Reading | undefined;

  constructor(kafka: KafkaCluster, topic: string) {
    this.#kafka = kafka;
    this.#topic = topic;
  }

  /** Refuses rather than answer "none" from a topic that it has not read. */
  async of(connector: string, topicPrefix: string | undefined): Promise<Findings> {
    this.#reading ??= this.#follow();
    const reading = this.#reading;
    await atMost(reading.loaded ? REFRESH_MS : LOAD_MS, this.#catchUp(reading));
    if (!reading.loaded) {
      throw new Refusal('unavailable', `The warnings are in topic ${this.#topic}, which could not be read. Try again.`);
    }
    const isFirst = topicPrefix === undefined || (reading.firstPrefixes.get(connector) ?? topicPrefix) === topicPrefix;
    const own = reading.findings.get(stateId({ connector, scope: topicPrefix }));
    const first = isFirst ? reading.findings.get(stateId({ connector, scope: undefined })) : undefined;
    const all = [...((own ?? first)?.values() ?? [])];
    return { drifts: all.filter((it) => 'code' in it), verdicts: all.filter((it) => 'verdict' in it) };
  }

  async #catchUp(reading: Reading): Promise<void> {
    try {
      await reading.follower.catchUp();
      reading.loaded = true;
    } catch (error) {
      if ((error as Error).name === 'TopicReplacedError') return this.#catchUp(reading);
      // The follower may have stopped, so the next request reads the topic from its start.
      if (this.#reading === reading) this.#reading = undefined;
      await reading.follower.close();
    }
  }

  #follow(): Reading {
    const onRecords = (records: readonly KafkaRecord[]) => {
      for (const record of records) apply(reading, record);
    };
    const onReplaced = () => {
      reading.loaded = false;
      reading.findings.clear();
      reading.firstPrefixes.clear();
    };
    const follower = this.#kafka.follow(this.#topic, { onRecords, onReplaced });
    const reading: Reading = { follower, findings: new Map(), firstPrefixes: new Map(), loaded: false };
    return reading;
  }
}

function apply({ findings, firstPrefixes }: Reading, record: KafkaRecord): void {
  const key = record.key?.toString() ?? '';
  const parts = parseKey(key);
  if (parts?.kind !== 'drift' && parts?.kind !== 'verdict' && parts?.kind !== 'task') return;
  const content = record.value === null ? undefined : parseRecord(key, record.value.toString()).content;
  if (parts.kind === 'task') {
    if (parts.scope !== undefined) return;
    if (content === undefined) firstPrefixes.delete(parts.connector);
    else firstPrefixes.set(parts.connector, (content as TaskEntry).topicPrefix);
    return;
  }
  const id = stateId(parts);
  const ofState = findings.get(id) ?? new Map<string, Warning | StoredVerdict>();
  if (content === undefined) ofState.delete(key);
  else ofState.set(key, content as Warning | StoredVerdict);
  if (ofState.size > 0) findings.set(id, ofState);
  else findings.delete(id);
}
