import { waitFor } from '../dev/wait-for.ts';
import type { Worker } from '../dev/worker.ts';
import type { Contender } from './contenders.ts';
import { insertOrders, ordersTable } from './datasets.ts';
import { EndOffsets } from './end-offsets.ts';
import { forgetPeak } from './process-usage.ts';
import { progress } from './results.ts';
import type { Rig } from './rig.ts';
import type { Suite } from './scenarios.ts';

const LOG_TAIL_CHARACTERS = 3000;
const WARM_UP_STEP = 1000;

/** Each contender's workers: one whose process is new for each use, and one that is kept running. */
export class Workers {
  readonly #rig: Rig;
  readonly #needs: { avro: boolean };
  readonly #workers = new Map<string, Worker>();
  readonly #running = new Set<Worker>();

  constructor(rig: Rig, needs: { avro: boolean }) {
    this.#rig = rig;
    this.#needs = needs;
  }

  /** Connectors outlast the process. A failure quotes the worker's log. */
  async use<Result>(
    contender: Contender,
    process: Suite['process'],
    work: (worker: Worker) => Promise<Result>,
  ): Promise<Result> {
    const key = `${contender.name} ${process}`;
    const needs = { avro: this.#needs.avro && process === 'warm' };
    const worker = this.#workers.get(key) ?? (await contender.worker(this.#rig.kafka, needs));
    this.#workers.set(key, worker);
    if (this.#running.has(worker) && worker.process.running) forgetPeak(worker.process.pid);
    else this.#running.add(await worker.start());
    try {
      return await work(worker);
    } catch (error) {
      const log = worker.process.log().slice(-LOG_TAIL_CHARACTERS);
      throw new Error(`${(error as Error).message}\nThe worker's log ends:\n${log}`, { cause: error });
    } finally {
      if (process === 'new') await worker.stop();
    }
  }

  /** Has the kept worker snapshot `rows` rows and stream as many, so that its runtime has compiled both paths. */
  async warmUp(contender: Contender, rows: number, timeoutMs: number): Promise<void> {
    const rig = this.#rig;
    const name = `${contender.name}_warm_up`;
    async function arrival(count: number): Promise<void> {
      const offsets = new EndOffsets(rig.kafka, [`${name}.${name}.orders`]);
      const hasArrived = async (): Promise<boolean> => (await offsets.sum('committed')) > count;
      await waitFor(hasArrived, { what: `the records of ${name}`, timeoutMs }).finally(() => offsets.close());
    }
    async function insert(after: number): Promise<void> {
      for (let done = 0; done < rows; done += WARM_UP_STEP) {
        await rig.admin.query(insertOrders(after + done + 1, after + Math.min(rows, done + WARM_UP_STEP)));
      }
    }
    progress(`Warming up ${contender.name}`);
    await rig.withDatabase(name, ordersTable(), () =>
      this.use(contender, 'warm', async (worker) => {
        await insert(0);
        try {
          await worker.rest.create(name, { ...contender.config(rig, name, name), ...contender.tuning });
          await arrival(rows);
          await insert(rows);
          await arrival(2 * rows);
        } finally {
          await worker.rest.delete(`/connectors/${name}`);
        }
      }),
    );
  }

  async kill(): Promise<void> {
    await Promise.all([...this.#running].map((worker) => worker.kill()));
  }
}
