import { run } from '../../dev/child.ts';
import type { KafkaAddress } from '../../dev/kafka.ts';
import { type ConsumedRecord, consume } from '../../dev/kcat.ts';
import { cleanUp } from './cleanup.ts';
import { waitFor } from './wait-for.ts';

function parse(bytes: Buffer | null) {
  if (bytes === null) return null;
  const text = bytes.toString();
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** `key` and `value` are parsed JSON, or else text. Long integers are exact only in `keyBytes` and `valueBytes`. */
const parsed = (record: ConsumedRecord) => ({
  ...record,
  key: parse(record.keyBytes),
  value: parse(record.valueBytes),
});

export type TopicRecord = ReturnType<typeof parsed>;

/** All that is committed now. A topic that does not exist has no records. */
export async function readTopic(kafka: KafkaAddress, topic: string, settings = {}) {
  const records: TopicRecord[] = [];
  await consume(kafka, topic, (record) => records.push(parsed(record)), { settings });
  return records;
}

/** Keeps reading into `records`, from the start of a topic that need not exist yet, until the test ends. */
export function followTopic(kafka: KafkaAddress, topic: string, settings = {}) {
  const records: TopicRecord[] = [];
  const abort = new AbortController();
  let failure;
  const done = consume(kafka, topic, (record) => records.push(parsed(record)), {
    followUntil: abort.signal,
    settings,
  }).catch((error) => {
    failure = error;
  });

  async function stop() {
    abort.abort();
    await done;
  }
  cleanUp(stop);

  /** Waits until `condition(records)` is truthy, and returns that value. */
  function until<T>(condition: (records: TopicRecord[]) => T, options = {}) {
    const what = () => `${condition} on ${topic}: ${records.length} records, the last ${records.at(-1)?.valueBytes}`;
    const check = () => {
      if (failure) throw failure;
      return condition(records);
    };
    return waitFor(check, { what, ...options });
  }

  /** Waits for at least `count` records, and returns all there are. */
  async function atLeast(count: number) {
    await until(() => records.length >= count, { what: () => `${count} records on ${topic}, not ${records.length}` });
    return [...records];
  }

  return { records, until, atLeast, stop };
}

/** The number of partitions of each topic whose name starts with `prefix`. */
export async function listTopics(kafka: KafkaAddress, prefix: string) {
  const { topics } = JSON.parse(await run('kcat', ['-L', '-J', '-m', '60', '-b', kafka.bootstrapServers]));
  const matching = topics.filter(({ topic }) => topic.startsWith(prefix));
  return Object.fromEntries(matching.map(({ topic, partitions }) => [topic, partitions.length]));
}
