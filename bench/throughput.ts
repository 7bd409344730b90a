import type { ResultSetHeader } from 'mysql2/promise';
import { consume } from '../dev/kcat.ts';
import { waitFor } from '../dev/wait-for.ts';
import type { Worker } from '../dev/worker.ts';
import type { Contender } from './contenders.ts';
import type { Dataset } from './datasets.ts';
import type { Plan } from './plan.ts';
import type { Results } from './results.ts';
import type { Rig } from './rig.ts';
import type { ThroughputScenario } from './scenarios.ts';
import { timeRun } from './timed-run.ts';
import { whileRunning } from './while-running.ts';

const MARKER_TABLE = 'CREATE TABLE marker (id INT PRIMARY KEY AUTO_INCREMENT); INSERT INTO marker VALUES ()';

interface Trial {
  scenario: ThroughputScenario;
  contender: Contender;
  /** Of the connector, and the prefix of its topics. */
  name: string;
}

function create(rig: Rig, worker: Worker, { scenario, contender, name }: Trial): Promise<void> {
  return worker.rest.create(name, { ...contender.config(rig, scenario.dataset.name, name), ...scenario.config });
}

/** Leaves the connector stopped, with a committed offset at the present end of the binlog. */
async function park(rig: Rig, worker: Worker, trial: Trial): Promise<void> {
  const { name, scenario } = trial;
  async function hasMarker(id: number): Promise<boolean> {
    let count = 0;
    await worker.rest.assertNotFailed(name);
    await consume(rig.kafka, `${name}.${scenario.dataset.name}.marker`, () => count++);
    return count >= id;
  }
  await create(rig, worker, trial);
  await waitFor(() => hasMarker(1), { what: `the snapshot of ${name}`, intervalMs: 250 });
  // Only a streamed change proves that the stored offset is past the snapshot.
  const [{ insertId }] = await rig.admin.query<ResultSetHeader>('INSERT INTO marker VALUES ()');
  await waitFor(() => hasMarker(insertId), { what: `${name} to stream`, intervalMs: 250 });
  await worker.rest.put(`/connectors/${name}/stop`);
  await waitFor(async () => (await worker.rest.status(name))?.tasks.length === 0, { what: `${name} to stop` });
}

/**
 * Fills the dataset once for all its scenarios. Each drain has its own connector, parked before the fill, and each
 * trial has a new worker process.
 */
export async function measureThroughput(
  rig: Rig,
  dataset: Dataset,
  scenarios: ThroughputScenario[],
  { contenders, repetitions, rows }: Plan,
  results: Results,
): Promise<void> {
  const trials = scenarios.flatMap((scenario) =>
    Array.from({ length: repetitions }).flatMap((_, index) =>
      contenders.map((contender) => ({ scenario, contender, name: `${contender.name}-${scenario.name}-${index + 1}` })),
    ),
  );
  await rig.createDatabase(dataset.name, `${dataset.schema}; ${MARKER_TABLE}`);

  const workers = new Map<Contender, Worker>();
  for (const contender of contenders) {
    const worker = await contender.worker(rig.kafka);
    workers.set(contender, worker);
    const drains = trials.filter((trial) => trial.contender === contender && trial.scenario.kind === 'drain');
    if (drains.length === 0) continue;
    console.error(`Parking ${contender.name} at the start of the binlog`);
    await whileRunning(worker, async () => {
      for (const trial of drains) await park(rig, worker, trial);
    });
  }

  console.error(`Filling ${dataset.name}`);
  const expected = await dataset.fill(rig.admin, rows);

  for (const trial of trials) {
    const { scenario, contender, name } = trial;
    const worker = workers.get(contender)!;
    await whileRunning(worker, async () => {
      const figures = await timeRun({
        kafka: rig.kafka,
        worker,
        connector: name,
        topics: dataset.tables.map((table) => `${name}.${dataset.name}.${table}`),
        records: expected[scenario.kind],
        begin: () =>
          scenario.kind === 'drain' ? worker.rest.put(`/connectors/${name}/resume`) : create(rig, worker, trial),
      });
      results.add(scenario.name, contender.name, figures);
      results.add('start', contender.name, { startSeconds: worker.startupMs / 1000 });
      await worker.rest.delete(`/connectors/${name}`);
    });
    await rig.deleteTopics(name);
  }
}
