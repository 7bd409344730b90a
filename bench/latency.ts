import { setTimeout as sleep } from 'node:timers/promises';
import { type ConsumedRecord, consume } from '../dev/kcat.ts';
import { waitFor } from '../dev/wait-for.ts';
import { insertOrders, ordersTable } from './datasets.ts';
import type { Plan } from './plan.ts';
import { type Figures, percentile } from './results.ts';

const CHANGES_PER_SECOND = 200;
/** The first window is not measured, and runs this much faster so that the worker's runtime compiles the path. */
const WARM_UP_SPEED = 5;

/** Row 0 is in the snapshot, and row 1 shows that the stream is up. */
async function timeChanges({ rig, repetitions, windowSeconds }: Plan, topic: string): Promise<Figures[]> {
  const sentAt = [0];
  const latencies: number[] = [];
  function onRecord({ keyBytes }: ConsumedRecord): void {
    const { id } = JSON.parse(String(keyBytes)) as { id: number };
    if (id !== latencies.length) throw new Error(`${topic} has row ${id} in place of row ${latencies.length}`);
    latencies.push(performance.now() - sentAt[id]!);
  }
  const arrival = (): Promise<true> => waitFor(() => latencies.length === sentAt.length, { what: `rows on ${topic}` });

  async function write(count: number, perSecond: number): Promise<Figures> {
    const began = performance.now();
    for (let sent = 0; sent < count; sent++) {
      const early = began + (sent * 1000) / perSecond - performance.now();
      if (early > 0) await sleep(early);
      const id = sentAt.push(performance.now()) - 1;
      await rig.admin.query(insertOrders(id, id));
    }
    await arrival();
    return { p50Ms: percentile(latencies.slice(-count), 0.5), p99Ms: percentile(latencies.slice(-count), 0.99) };
  }

  async function writeWindows(): Promise<Figures[]> {
    const window = (perSecond: number): Promise<Figures> => write(perSecond * windowSeconds, perSecond);
    await arrival();
    await write(1, 1);
    await window(CHANGES_PER_SECOND * WARM_UP_SPEED);
    const windows: Figures[] = [];
    while (windows.length < repetitions) windows.push(await window(CHANGES_PER_SECOND));
    return windows;
  }

  const finish = new AbortController();
  const [, windows] = await Promise.all([
    consume(rig.kafka, topic, onRecord, { followUntil: finish.signal }),
    writeWindows().finally(() => finish.abort()),
  ]);
  return windows;
}

/** From sending an autocommitted INSERT to a read_committed consumer's having its record. */
export async function measureLatency(plan: Plan): Promise<void> {
  const { rig, workers, results } = plan;
  for (const contender of plan.contenders) {
    const name = `${contender.name}_latency`;
    await results.record({ scenario: 'latency', contender: contender.name, size: CHANGES_PER_SECOND }, () =>
      rig.withDatabase(name, `${ordersTable()}; ${insertOrders(0, 0)}`, () =>
        workers.use(contender, 'new', async ({ rest }) => {
          await rest.create(name, { ...contender.config(rig, name, name), ...contender.tuning });
          return timeChanges(plan, `${name}.${name}.orders`).finally(() => rest.delete(`/connectors/${name}`));
        }),
      ),
    );
  }
}
