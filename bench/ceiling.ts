import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { run, scratchDirectory } from '../dev/child.ts';
import { kafkaJavaArguments } from '../dev/kafka-jars.ts';
import type { Plan } from './plan.ts';
import { entryOf, median } from './results.ts';
import type { Rig } from './rig.ts';

const TOPIC = 'ceiling';

/** Runs Kafka's own producer benchmark, in transactions, and gives its records a second once it has warmed up. */
export async function produceFlatOut(rig: Rig, records: number, bytes: number, warmUp = 0): Promise<number> {
  // Without a file it draws every byte of every record at random, which is slower than the broker.
  const payload = join(scratchDirectory('ceiling'), 'payload');
  await writeFile(payload, 'x'.repeat(bytes));
  await rig.createTopics([TOPIC]);
  const report = await run('java', [
    ...['-XX:+UseParallelGC', ...(await kafkaJavaArguments()), 'org.apache.kafka.tools.ProducerPerformance'],
    ...['--bootstrap-server', rig.kafka.bootstrapServers, '--topic', TOPIC, '--throughput', '-1'],
    ...['--num-records', String(warmUp + records), '--warmup-records', String(warmUp)],
    ...['--payload-file', payload, '--transaction-duration-ms', '1000'],
    ...['--command-property', 'batch.size=524288', 'linger.ms=5'],
  ]);
  await rig.deleteTopics([TOPIC]);
  const rate = [...report.matchAll(/([\d.]+) records\/sec/g)].at(-1)?.[1];
  if (rate === undefined) throw new Error(`The producer benchmark reported no rate: ${report}`);
  return Number(rate);
}

/** What the broker takes with no source at all, in records as large as those of Tailrace's drain. */
export function measureCeiling({ rig, rows, results }: Plan): Promise<void> {
  return results.record({ scenario: 'ceiling', contender: 'kafka', size: rows }, async () => {
    const recordBytes = median(entryOf(results.entries, 'drain', 'tailrace'), 'recordBytes');
    if (recordBytes === undefined) throw new Error("It takes its record size from Tailrace's drain: run that too.");
    return {
      rowsPerSecond: await produceFlatOut(rig, rows, Math.round(recordBytes), Math.ceil(rows / 2)),
      recordBytes,
    };
  });
}
