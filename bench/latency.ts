import { setTimeout as sleep } from 'node:timers/promises';
import { type ConsumedRecord, consume } from '../dev/kcat.ts';
import { waitFor } from '../dev/wait-for.ts';
import { insertOrders, ORDERS_TABLE } from './datasets.ts';
import type { Plan } from './plan.ts';
import { type Figures, percentile, type Results } from './results.ts';
import type { Rig } from './rig.ts';
import type { LatencyScenario } from './scenarios.ts';
import { whileRunning } from './while-running.ts';

/** Row 0 is in the snapshot and row 1 shows that the stream is up. Of the rest, the first half is a warm-up. */
async function timeChanges(rig: Rig, topic: string, changesPerSecond: number, seconds: number): Promise<Figures> {
  const lastId = 2 * Math.ceil(changesPerSecond * seconds);
  const sentAt: number[] = [];
  const latencies: number[] = [];
  let received = 0;
  function onRecord({ keyBytes }: ConsumedRecord): void {
    const { id } = JSON.parse(String(keyBytes)) as { id: number };
    if (id !== received) throw new Error(`${topic} has row ${id} in place of row ${received}`);
    received++;
    if (id > lastId / 2) latencies.push(performance.now() - sentAt[id]!);
  }
  const arrivalOf = (id: number): Promise<true> => waitFor(() => received > id, { what: `row ${id} on ${topic}` });

  async function write(): Promise<void> {
    await arrivalOf(0);
    await rig.admin.query(insertOrders(1, 1));
    await arrivalOf(1);
    const began = performance.now();
    for (let id = 2; id <= lastId; id++) {
      await sleep(Math.max(0, began + (id * 1000) / changesPerSecond - performance.now()));
      sentAt[id] = performance.now();
      await rig.admin.query(insertOrders(id, id));
    }
    await arrivalOf(lastId);
  }
  const finish = new AbortController();
  await Promise.all([
    consume(rig.kafka, topic, onRecord, { followUntil: finish.signal }),
    write().finally(() => finish.abort()),
  ]);
  return { p50Ms: percentile(latencies, 0.5), p99Ms: percentile(latencies, 0.99) };
}

/** From sending an autocommitted INSERT to a read_committed consumer's having its record. */
export async function measureLatency(rig: Rig, scenario: LatencyScenario, plan: Plan, results: Results): Promise<void> {
  for (let repetition = 1; repetition <= plan.repetitions; repetition++) {
    for (const contender of plan.contenders) {
      const name = `${contender.name}_${scenario.name}_${repetition}`.replaceAll('-', '_');
      await rig.createDatabase(name, `${ORDERS_TABLE}; ${insertOrders(0, 0)}`);
      const worker = await contender.worker(rig.kafka);
      await whileRunning(worker, async () => {
        await worker.rest.create(name, contender.config(rig, name, name));
        const figures = await timeChanges(
          rig,
          `${name}.${name}.orders`,
          scenario.changesPerSecond,
          plan.latencySeconds,
        );
        results.add(scenario.name, contender.name, figures);
      });
    }
  }
}
