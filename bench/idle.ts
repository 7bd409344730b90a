import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../dev/wait-for.ts';
import type { Worker } from '../dev/worker.ts';
import type { Contender } from './contenders.ts';
import { insertOrders, ordersTable } from './datasets.ts';
import { EndOffsets } from './end-offsets.ts';
import type { Plan } from './plan.ts';
import { cpuSeconds, peakMegabytes } from './process-usage.ts';
import type { Figures } from './results.ts';

const DATABASE = 'quiet';
/** The default of a million rows gives 50 connectors. */
const ROWS_PER_CONNECTOR = 20_000;
/** A record and its commit marker. */
const OFFSETS_PER_CHANGE = 2;

async function watchIdle(plan: Plan, contender: Contender, worker: Worker, count: number): Promise<Figures> {
  const { rig, windowSeconds, limitSeconds } = plan;
  const { pid } = worker.process;
  const names = Array.from({ length: count }, (_, index) => `${contender.name}-idle-${index}`);
  const offsets = new EndOffsets(
    rig.kafka,
    names.map((name) => `${name}.${DATABASE}.orders`),
  );
  const allHave = (changes: number): Promise<true> =>
    waitFor(async () => (await offsets.sum('committed')) >= changes * OFFSETS_PER_CHANGE * count, {
      what: `${count} connectors to publish row ${changes}`,
      timeoutMs: limitSeconds * 1000,
    });
  const began = performance.now();
  try {
    // Without the tuning for throughput: polling every 5 ms would be unfair to an idle Debezium.
    for (const name of names) await worker.rest.create(name, contender.config(rig, DATABASE, name));
    await allHave(1);
    await rig.admin.query(insertOrders(2, 2));
    await allHave(2);
  } finally {
    offsets.close();
  }
  const totalSeconds = (performance.now() - began) / 1000;
  await sleep(windowSeconds * 1000);
  const before = cpuSeconds(pid);
  await sleep(windowSeconds * 1000);
  const idleCpuPercent = (100 * (cpuSeconds(pid) - before)) / windowSeconds;
  for (const name of names) await worker.rest.assertNotFailed(name);
  return { totalSeconds, idleCpuPercent, peakMegabytes: peakMegabytes(pid) };
}

/** Many connectors in one worker, each streaming a table that does not change. */
export async function measureIdle(plan: Plan): Promise<void> {
  const { rig, results } = plan;
  const size = Math.ceil(plan.rows / ROWS_PER_CONNECTOR);
  for (const contender of plan.contenders) {
    await results.record({ scenario: 'idle', contender: contender.name, size }, () =>
      rig.withDatabase(DATABASE, `${ordersTable()}; ${insertOrders(1, 1)}`, async () => {
        // A cluster of its own, so that its connectors need not be deleted one by one.
        const worker = await (await contender.worker(rig.kafka, { avro: false })).start();
        return watchIdle(plan, contender, worker, size).finally(() => worker.kill());
      }),
    );
  }
}
