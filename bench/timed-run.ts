import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { run } from '../dev/child.ts';
import type { KafkaAddress } from '../dev/kafka.ts';
import type { Worker } from '../dev/worker.ts';
import { EndOffsets } from './end-offsets.ts';
import { cpuSeconds, peakMegabytes } from './process-usage.ts';
import type { Figures } from './results.ts';

const POLL_MS = 10;
const POLL_MS_PER_TOPIC = 0.1;
const SETTLED_MS = 2000;
const STALLED_MS = 120_000;

export interface TimedRun {
  kafka: KafkaAddress;
  worker: Worker;
  connector: string;
  topics: string[];
  records: number;
  /** The request that sets the connector going. */
  begin(): Promise<unknown>;
}

async function countCommitted(kafka: KafkaAddress, topics: string[]): Promise<number> {
  const settings = ['isolation.level=read_committed', 'auto.offset.reset=earliest', 'fetch.wait.max.ms=10'];
  const args = ['-b', kafka.bootstrapServers, '-e', '-q', '-f', '.', ...settings.flatMap((setting) => ['-X', setting])];
  return (await run('kcat', [...args, '-G', randomUUID(), ...topics])).length;
}

/** Times a connector until its last record is committed, and then counts its records. */
export async function timeRun({ kafka, worker, connector, topics, records, begin }: TimedRun): Promise<Figures> {
  const { pid } = worker.process;
  const offsets = new EndOffsets(kafka, topics);
  const requested = { at: performance.now(), cpu: cpuSeconds(pid) };
  await begin();

  let lastEmptyAt = requested.at;
  let latest = { ...requested, offset: 0 };
  let hasWritten = false;
  let checkedAt = requested.at;
  for (;;) {
    await sleep(POLL_MS + POLL_MS_PER_TOPIC * topics.length);
    const askedAt = performance.now();
    hasWritten ||= (await offsets.sum('uncommitted')) > 0;
    if (!hasWritten) lastEmptyAt = askedAt;
    const offset = hasWritten ? await offsets.sum('committed') : 0;
    if (offset > latest.offset) latest = { at: performance.now(), cpu: cpuSeconds(pid), offset };

    // Commit markers take offsets too, so reaching the count is not yet the end. The end is the last advance.
    const quietMs = askedAt - latest.at;
    if (quietMs > SETTLED_MS && latest.offset > records) break;
    if (quietMs > STALLED_MS) throw new Error(`${connector} stalled at offset ${latest.offset} of ${records}`);
    if (askedAt - Math.max(latest.at, checkedAt) > SETTLED_MS) {
      await worker.rest.assertNotFailed(connector);
      checkedAt = askedAt;
    }
  }
  offsets.close();

  const counted = await countCommitted(kafka, topics);
  if (counted !== records) throw new Error(`${connector} committed ${counted} records instead of ${records}`);
  return {
    rowsPerSecond: records / ((latest.at - lastEmptyAt) / 1000),
    totalSeconds: (latest.at - requested.at) / 1000,
    cpuSeconds: latest.cpu - requested.cpu,
    peakMegabytes: peakMegabytes(pid),
  };
}
