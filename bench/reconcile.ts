import { setTimeout as sleep } from 'node:timers/promises';
import { type ConsumedRecord, consume } from '../dev/kcat.ts';
import { waitFor } from '../dev/wait-for.ts';
import type { Worker } from '../dev/worker.ts';
import type { Contender } from './contenders.ts';
import { insertOrders, ORDERS, ordersTable } from './datasets.ts';
import type { Plan } from './plan.ts';
import { cpuSeconds, peakMegabytes } from './process-usage.ts';
import { type Figures, percentile } from './results.ts';
import { RECONCILE_TRIALS } from './scenarios.ts';

export const BUSY_CHANGES_PER_SECOND = 500;
/** One row in this many is changed, one removed and one added, each without a trace in the binlog. */
const SPOILT_EVERY = 300;
const POLL_MS = 200;
/** The stream's usual latency is measured for this many windows, after one that lets the runtime compile the path. */
const USUAL_WINDOWS = 3;

interface Progress {
  progress: { capture?: { phase: string }; reconciling?: object } | null;
}

interface Verdicts {
  tables: { table: string; verdict?: string; at?: number; repaired?: number; drifts: string[] }[];
}

/** Inserts into `busy` at a steady rate during `work`, which can take the latencies that have come since it last did. */
async function whileBusy<Result>(
  { rig }: Plan,
  name: string,
  work: (takeLatencies: () => number[]) => Promise<Result>,
): Promise<Result> {
  const sentAt = new Map<number, number>();
  const latencies: number[] = [];
  const finish = new AbortController();
  function onRecord({ keyBytes }: ConsumedRecord): void {
    const sent = sentAt.get((JSON.parse(String(keyBytes)) as { id: number }).id);
    if (sent !== undefined) latencies.push(performance.now() - sent);
  }
  async function write(): Promise<void> {
    const connection = await rig.connect(name);
    const [[last]] = (await connection.query('SELECT MAX(id) AS id FROM busy')) as unknown as [[{ id: number }]];
    const began = performance.now();
    for (let sent = 1; !finish.signal.aborted; sent++) {
      const early = began + (sent * 1000) / BUSY_CHANGES_PER_SECOND - performance.now();
      if (early > 0) await sleep(early);
      sentAt.set(last.id + sent, performance.now());
      await connection.query(insertOrders(last.id + sent, last.id + sent, 'busy'));
    }
    connection.destroy();
  }
  const [result] = await Promise.all([
    work(() => latencies.splice(0)).finally(() => finish.abort()),
    write(),
    consume(rig.kafka, `${name}.${name}.busy`, onRecord, { followUntil: finish.signal }),
  ]);
  return result;
}

function untilStreaming({ limitSeconds }: Plan, { rest }: Worker, name: string): Promise<unknown> {
  const isStreaming = async (): Promise<boolean> =>
    (await rest.get<Progress>(`/tailrace/connectors/${name}/progress`)).body.progress?.capture?.phase === 'streaming';
  return waitFor(isStreaming, { what: `${name} to stream`, timeoutMs: limitSeconds * 1000, intervalMs: POLL_MS });
}

/** Spoils the table, and gives how many rows differ. A copy of each spoilt row is added under a negative key. */
async function spoil({ rig }: Plan, rows: number, round: number): Promise<number> {
  const every = (step: number): string => `id > 0 AND id % ${SPOILT_EVERY} = ${3 * round + step}`;
  await rig.admin.query(`SET sql_log_bin = 0; UPDATE orders SET qty = qty + 1 WHERE ${every(1)};
    DELETE FROM orders WHERE ${every(2)};
    INSERT INTO orders (id, qty) SELECT -id, qty FROM orders WHERE ${every(3)}; SET sql_log_bin = 1`);
  const count = (step: number): number => Math.floor((rows - 3 * round - step) / SPOILT_EVERY) + 1;
  return count(1) + count(2) + count(3);
}

/** From a statement that marks the table as drifted to the end of the repair that the task begins by itself. */
async function timeRepair(plan: Plan, worker: Worker, name: string, rows: number, spoilt: number): Promise<Figures> {
  const { pid } = worker.process;
  const [began, cpuBefore] = [Date.now(), cpuSeconds(pid)];
  await plan.rig.admin.query('ALTER TABLE orders TRUNCATE PARTITION unused');
  const ended = async (): Promise<Verdicts['tables'][number] | undefined> =>
    (await worker.rest.get<Verdicts>(`/tailrace/connectors/${name}/verdicts`)).body.tables.find(
      ({ table, at = 0 }) => table === `${name}.orders` && at > began,
    );
  const patience = { what: `the repair of ${name}`, timeoutMs: plan.limitSeconds * 4000, intervalMs: POLL_MS };
  const verdict = await waitFor(ended, patience);
  if (verdict.verdict !== 'repaired' || verdict.repaired !== spoilt) {
    throw new Error(`${spoilt} rows were spoilt, and the repair ended with ${JSON.stringify(verdict)}`);
  }
  const totalSeconds = (verdict.at! - began) / 1000;
  const cpu = cpuSeconds(pid) - cpuBefore;
  return { totalSeconds, rowsPerSecond: rows / totalSeconds, cpuSeconds: cpu, peakMegabytes: peakMegabytes(pid) };
}

async function timeBusyRepair(plan: Plan, name: string, repair: () => Promise<Figures>): Promise<Figures> {
  return whileBusy(plan, name, async (takeLatencies) => {
    await sleep(plan.windowSeconds * 1000);
    takeLatencies();
    await sleep(USUAL_WINDOWS * plan.windowSeconds * 1000);
    const usual = takeLatencies();
    const figures = await repair();
    const during = takeLatencies();
    const [p50Ms, p99Ms] = [percentile(during, 0.5), percentile(during, 0.99)];
    return { ...figures, p50Ms, p99Ms, usualP50Ms: percentile(usual, 0.5), usualP99Ms: percentile(usual, 0.99) };
  });
}

async function measureSize(plan: Plan, contender: Contender, scale: number): Promise<void> {
  const { rig, workers, results } = plan;
  const rows = Math.ceil(plan.rows * scale);
  const name = `reconciled_${rows}`;
  const partitions = `PARTITION BY RANGE (id) (PARTITION used VALUES LESS THAN (${rows + 1}), PARTITION unused VALUES LESS THAN MAXVALUE)`;
  const schema = `${ordersTable()} ${partitions}; ${ordersTable('busy')}; ${insertOrders(0, 0, 'busy')}`;
  await rig.withDatabase(name, schema, async () => {
    await ORDERS.fill(rig.admin, rows);
    await workers.use(contender, 'new', async (worker) => {
      await worker.rest.create(name, { ...contender.config(rig, name, name), 'reconcile.mode': 'repair' });
      await untilStreaming(plan, worker, name);
    });
    for (const [round, trial] of RECONCILE_TRIALS.filter((it) => it.scale === scale).entries()) {
      const spoilt = await spoil(plan, rows, round);
      await results.record({ scenario: trial.name, contender: contender.name, size: rows }, () =>
        workers.use(contender, 'new', async (worker) => {
          await untilStreaming(plan, worker, name);
          const repair = (): Promise<Figures> => timeRepair(plan, worker, name, rows, spoilt);
          return trial.busy ? timeBusyRepair(plan, name, repair) : repair();
        }),
      );
    }
    await workers.use(contender, 'new', ({ rest }) => rest.delete(`/connectors/${name}`));
  });
  await rig.deleteTopics([`${name}.${name}.orders`]);
}

/** Repairs of a table and of one ten times its size, beside an idle stream and a busy one. Debezium has no such thing. */
export async function measureReconcile(plan: Plan): Promise<void> {
  const contender = plan.contenders.find(({ name }) => name === 'tailrace');
  if (contender === undefined) return;
  for (const scale of new Set(RECONCILE_TRIALS.map((it) => it.scale))) await measureSize(plan, contender, scale);
}
