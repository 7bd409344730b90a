import { setTimeout as sleep } from 'node:timers/promises';
import type { KafkaAddress } from '../dev/kafka.ts';
import type { Worker } from '../dev/worker.ts';
import { countKeys, countRecords, recordBytes } from './committed.ts';
import { EndOffsets } from './end-offsets.ts';
import { cpuSeconds, peakMegabytes } from './process-usage.ts';
import type { Figures } from './results.ts';

const POLL_MS = 10;
const POLL_MS_PER_TOPIC = 0.1;
const SETTLED_MS = 300;
const STATUS_CHECK_MS = 3000;

export interface TimedRun {
  kafka: KafkaAddress;
  worker: Worker;
  connector: string;
  topics: string[];
  rows: number;
  records: number;
  limitSeconds: number;
  /** The request that sets the connector going. */
  begin(): Promise<unknown>;
  /** Changes existing rows, and is called at each poll. The run then ends when every row's key is committed. */
  write?(): Promise<unknown>;
}

/** An advance of the topics' summed committed offsets. */
interface Advance {
  at: number;
  cpu: number;
  offset: number;
}

/** The advance that completed the run, or `undefined` if records are still to come. */
async function findEnd(run: TimedRun, advances: Advance[]): Promise<Advance | undefined> {
  const { kafka, topics, records, connector } = run;
  const { count, lastOffset } = run.write
    ? await countKeys(kafka, topics[0]!)
    : { count: await countRecords(kafka, topics), lastOffset: advances.at(-1)!.offset - 1 };
  if (count > records) throw new Error(`${connector} committed ${count} records instead of ${records}`);
  return count < records ? undefined : advances.find(({ offset }) => offset > lastOffset);
}

/** Times a connector until its last record is committed, which a count of its records confirms. */
export async function timeRun(run: TimedRun): Promise<Figures> {
  const { kafka, worker, connector, topics, records, limitSeconds } = run;
  const { pid } = worker.process;
  const offsets = new EndOffsets(kafka, topics);
  const now = (offset: number): Advance => ({ at: performance.now(), cpu: cpuSeconds(pid), offset });
  const requested = now(0);
  const advances = [requested];
  let lastEmptyAt = requested.at;
  let checkedAt = requested.at;
  let hasWritten = false;
  let end: Advance | undefined;
  try {
    await run.begin();
    while (end === undefined) {
      await sleep(POLL_MS + POLL_MS_PER_TOPIC * topics.length);
      const askedAt = performance.now();
      hasWritten ||= (await offsets.sum('uncommitted')) > 0;
      if (!hasWritten) lastEmptyAt = askedAt;
      const offset = hasWritten ? await offsets.sum('committed') : 0;
      if (offset > advances.at(-1)!.offset) advances.push(now(offset));
      const quietMs = askedAt - advances.at(-1)!.at;

      // Commit markers take offsets too, so reaching the count is not yet the end.
      if (offset <= records) await run.write?.();
      else if (quietMs > SETTLED_MS && (await offsets.sum('uncommitted')) === offset) {
        end = await findEnd(run, advances);
        if (!run.write && (await offsets.sum('committed')) > offset) end = undefined;
      }
      if (end === undefined && askedAt - requested.at > limitSeconds * 1000) {
        throw new Error(`${connector} was at offset ${offset} of ${records} after ${limitSeconds} s`);
      }
      if (quietMs > STATUS_CHECK_MS && askedAt - checkedAt > STATUS_CHECK_MS) {
        await worker.rest.assertNotFailed(connector);
        checkedAt = askedAt;
      }
    }
  } finally {
    offsets.close();
  }
  return {
    rowsPerSecond: run.rows / ((end.at - lastEmptyAt) / 1000),
    totalSeconds: (end.at - requested.at) / 1000,
    cpuSeconds: end.cpu - requested.cpu,
    peakMegabytes: peakMegabytes(pid),
    recordBytes: await recordBytes(kafka, topics[0]!, Math.floor(records / topics.length / 2)),
  };
}
