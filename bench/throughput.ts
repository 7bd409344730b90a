import type { ResultSetHeader } from 'mysql2/promise';
import { consume } from '../dev/kcat.ts';
import type { ConnectorConfig } from '../dev/rest-client.ts';
import { waitFor } from '../dev/wait-for.ts';
import type { Worker } from '../dev/worker.ts';
import type { Contender } from './contenders.ts';
import { EndOffsets } from './end-offsets.ts';
import type { Plan } from './plan.ts';
import { type Figures, progress, type Subject } from './results.ts';
import type { Scenario, Suite } from './scenarios.ts';
import { timeRun } from './timed-run.ts';

const MARKER_TABLE = 'CREATE TABLE marker (id INT PRIMARY KEY AUTO_INCREMENT); INSERT INTO marker VALUES ()';
/** A prime, so that successive updates land all over the table. */
const UPDATE_STRIDE = 104_729;
/** Progress is not polled while they run. */
const MOST_UPDATES_AT_ONCE = 100;

interface Trial {
  suite: Suite;
  scenario: Scenario;
  contender: Contender;
  /** Of the connector, and the prefix of its topics. */
  name: string;
  subject: Subject;
}

async function configOf({ rig }: Plan, { suite, scenario, contender, name }: Trial): Promise<ConnectorConfig> {
  const config = { ...contender.config(rig, suite.database, name), ...contender.tuning, ...scenario.config };
  if (!scenario.avro) return config;
  const converter = contender.avro(await rig.registryUrl());
  for (const prefix of ['key.converter', 'value.converter']) {
    config[prefix] = converter.class;
    for (const [option, value] of Object.entries(converter.options)) config[`${prefix}.${option}`] = value;
  }
  return { ...config, 'schema.name.adjustment.mode': 'avro' };
}

/** Leaves the connector stopped, with a committed offset at the present end of the binlog. */
async function park(plan: Plan, worker: Worker, trial: Trial): Promise<void> {
  const { kafka, admin } = plan.rig;
  const { name, suite } = trial;
  const topic = `${name}.${suite.database}.marker`;
  const offsets = new EndOffsets(kafka, [topic]);
  const patience = { intervalMs: 250, timeoutMs: plan.limitSeconds * 1000 };
  async function hasMarker(id: number): Promise<boolean> {
    await worker.rest.assertNotFailed(name);
    let count = 0;
    if ((await offsets.sum('committed')) > id) await consume(kafka, topic, () => count++);
    return count >= id;
  }
  try {
    await worker.rest.create(name, await configOf(plan, trial));
    await waitFor(() => hasMarker(1), { what: `the snapshot of ${name}`, ...patience });
    // Only a streamed change proves that the stored offset is past the snapshot.
    const [{ insertId }] = await admin.query<ResultSetHeader>('INSERT INTO marker VALUES ()');
    await waitFor(() => hasMarker(insertId), { what: `${name} to stream`, ...patience });
  } finally {
    offsets.close();
    await worker.rest.put(`/connectors/${name}/stop`);
  }
  await waitFor(async () => (await worker.rest.status(name))?.tasks.length === 0, { what: `${name} to stop` });
}

/** Gives a function that makes the one-row updates that have fallen due. */
function updater({ rig }: Plan, rows: number, perSecond: number): () => Promise<void> {
  let began: number | undefined;
  let done = 0;
  return async () => {
    began ??= performance.now();
    const due = Math.min(done + MOST_UPDATES_AT_ONCE, ((performance.now() - began) * perSecond) / 1000);
    const updates: string[] = [];
    while (done < due)
      updates.push(`UPDATE orders SET score = -score WHERE id = ${1 + ((done++ * UPDATE_STRIDE) % rows)}`);
    if (updates.length > 0) await rig.admin.query(updates.join(';'));
  };
}

async function measure(plan: Plan, worker: Worker, trial: Trial): Promise<Figures> {
  const { rig, limitSeconds } = plan;
  const { suite, scenario, name } = trial;
  const rows = trial.subject.size;
  const topics = suite.dataset.tables(rows).map((table) => `${name}.${suite.database}.${table}`);
  const config = await configOf(plan, trial);
  // Connect would wait for the broker to create each topic in its turn, which for thousands takes minutes.
  await rig.createTopics(topics);
  try {
    const figures = await timeRun({
      kafka: rig.kafka,
      worker,
      connector: name,
      topics,
      rows,
      records: suite.dataset.records?.(rows) ?? rows,
      limitSeconds,
      begin: () =>
        scenario.kind === 'drain' ? worker.rest.put(`/connectors/${name}/resume`) : worker.rest.create(name, config),
      write: scenario.updatesPerSecond === undefined ? undefined : updater(plan, rows, scenario.updatesPerSecond),
    });
    return suite.process === 'new' ? { ...figures, startSeconds: worker.startupMs / 1000 } : figures;
  } finally {
    await worker.rest.delete(`/connectors/${name}`);
    // Removing thousands of topics would keep the broker busy through the next trial.
    if (topics.length === 1) await rig.deleteTopics(topics);
  }
}

function trialsOf({ contenders, repetitions }: Plan, suite: Suite, size: number): Trial[] {
  return suite.scenarios.flatMap((scenario) =>
    Array.from({ length: scenario.repeated ? repetitions : 1 }).flatMap((_, index) =>
      contenders
        .filter(({ name }) => name === 'tailrace' || !scenario.tailraceOnly)
        .map((contender) => ({
          suite,
          scenario,
          contender,
          name: `${contender.name}-${scenario.name}-${index + 1}`,
          subject: { scenario: scenario.name, contender: contender.name, size },
        })),
    ),
  );
}

async function rehearse(plan: Plan, suite: Suite, size: number): Promise<void> {
  const [scenario, contender] = [suite.scenarios[0]!, plan.contenders[0]!];
  const subject = { scenario: scenario.name, contender: contender.name, size };
  for (let count = 1; count <= (suite.rehearsals ?? 0); count++) {
    progress(`Warming up the broker, ${count} of ${suite.rehearsals}`);
    const trial = { suite, scenario, contender, name: `rehearsal-${count}`, subject };
    await plan.workers.use(contender, suite.process, (worker) => measure(plan, worker, trial));
  }
}

/** Fills the dataset once for all its scenarios. Each drain has its own connector, parked before the fill. */
export async function measureThroughput(plan: Plan, suite: Suite): Promise<void> {
  const { rig, workers, results } = plan;
  const rows = Math.ceil(plan.rows * suite.scale);
  const pending = new Set(trialsOf(plan, suite, rows));
  if (pending.size === 0) return;
  function giveUp(trials: Iterable<Trial>, error: unknown): void {
    for (const trial of trials) if (pending.delete(trial)) results.fail(trial.subject, error);
  }

  async function parkDrains(contender: Contender): Promise<void> {
    const drains = [...pending].filter((trial) => trial.contender === contender && trial.scenario.kind === 'drain');
    if (drains.length === 0) return;
    progress(`Parking ${contender.name} before the binlog of ${suite.database}`);
    await workers
      .use(contender, suite.process, async (worker) => {
        for (const trial of drains) await park(plan, worker, trial).catch((error) => giveUp([trial], error));
      })
      .catch((error) => giveUp(drains, error));
  }

  await rig
    .withDatabase(suite.database, `${MARKER_TABLE}; ${suite.dataset.schema(rows)}`, async () => {
      for (const contender of plan.contenders) await parkDrains(contender);
      progress(`Filling ${suite.database}`);
      await suite.dataset.fill(rig.admin, rows);
      await rehearse(plan, suite, rows);
      for (const trial of pending) {
        pending.delete(trial);
        await results.record(trial.subject, () =>
          workers.use(trial.contender, suite.process, (worker) => measure(plan, worker, trial)),
        );
      }
    })
    .catch((error) => giveUp(pending, error));
}
