import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { uniqueName } from '../support/names.ts';
import { seededRandom } from '../support/random.ts';
import { startDatabasePair } from './database-pair.ts';
import { createConnector, createWorker, prepareConnector, SESSION_MS } from './deployment.ts';
import { AFTERMATH } from './endings/endings.ts';
import { longestSilence } from './loudness.ts';
import { awaitProgress } from './recovery.ts';
import { injectFaults } from './schedule.ts';
import { SETUPS } from './setups.ts';
import { judge } from './verdict.ts';
import { watch } from './watcher.ts';

/** Snapshots of different lengths, as shares of the time that the faults take, so that both phases are always hit. */
const CONNECTORS = [
  { snapshotShare: 0.02, serverId: 101, avro: true },
  { snapshotShare: 0.06, splits: true, whenNeeded: true },
  { snapshotShare: 0.15, serverId: 103, tls: true },
];

/** Writes the workers' logs, the faults, the samples and the records to a folder, and names it. */
function keepFiles({ workers, connectors }, hits, judgement) {
  const directory = mkdtempSync(join(tmpdir(), 'chaos-evidence-'));
  const keep = (name: string, text: string) => writeFileSync(join(directory, name), text);
  keep('faults.json', JSON.stringify(hits));
  for (const [n, worker] of workers.entries()) keep(`worker-${n}.log`, worker.log());
  for (const [n, { name, samples }] of connectors.entries()) {
    keep(`${name}-samples.json`, JSON.stringify(samples));
    if (judgement) keep(`${name}.json`, JSON.stringify(judgement.verdicts[n].evidence));
  }
  return directory;
}

function startWriters({ connectors }, { writers = 2, pauseMs = 250 }) {
  for (const connector of connectors) {
    connector.idle = false;
    connector.bank.start(writers, pauseMs);
  }
}

async function deploy(scene, options) {
  const { workers, group } = scene;
  const { setup = SETUPS.mysql, seed, deck, gapMs, connectors = CONNECTORS, alone, repairs } = options;
  [scene.database] = await Promise.all([startDatabasePair(setup, { alone }), ...workers.map((it) => it.start())]);
  for (const [n, traits] of connectors.entries()) {
    const snapshotSeconds = traits.snapshotSeconds ?? (traits.snapshotShare * deck.length * gapMs) / 1000;
    scene.connectors.push(
      await prepareConnector(scene, `${group}_${n}`, `${seed}/${n}`, { ...traits, snapshotSeconds, repairs }),
    );
  }
  startWriters(scene, options);
  for (const [n, connector] of scene.connectors.entries()) await createConnector(scene, workers[n % 2], connector);
}

async function playEnding(scene, options) {
  const { ending, seed, gapMs, onFault, aftermath = AFTERMATH } = options;
  startWriters(scene, options);
  const at = Date.now();
  const hit = await ending.inject({ ...scene, random: seededRandom(`${seed}/ending`) });
  onFault({ kind: ending.kind, at, hit });
  if (!hit) throw new Error(`The fault "${ending.kind}" did not take effect`);
  await injectFaults(scene, aftermath, { seed: `${seed}/aftermath`, gapMs, onFault });
  return judge(scene, at);
}

async function dismantle({ rig, group, workers, connectors, database }) {
  await Promise.allSettled([...connectors.map(({ bank }) => bank.stop()), ...workers.map((worker) => worker.kill())]);
  for (const { proxy } of connectors) proxy.close();
  await database?.remove();
  // Left in place, the topics would slow each later restart of a broker.
  const topics = (await rig.describeTopics()).map(({ name }) => name).filter((name) => name.startsWith(group));
  await rig.administer((admin) => admin.deleteTopics({ topics, timeout: 60_000 }));
}

/**
 * New servers of `setup`, two workers and their connectors go through the faults of `deck`, recover, and are judged
 * strictly. Then they meet the `ending`, if there is one, and are judged again. The seed fixes the faults and each writer's
 * statements, but not how they interleave. `main` is the build to run. After `snapshotFaults` faults, the rest wait for
 * the snapshots to end. With `repairs`, the connectors reconcile by themselves, and every topic must end equal to its table.
 */
export async function runSeed(rig, given) {
  const { main, seed, deck, gapMs = 1000, ending, snapshotFaults = deck.length, keepEvidence = true } = given;
  const hits = [];
  const onFault = (fault) => {
    if (fault.hit) hits.push(fault);
    given.onFault?.(fault);
  };
  const options = { ...given, gapMs, onFault };
  const group = uniqueName(`chaos${seed}`);
  const workers = await Promise.all([0, 1].map(() => createWorker(rig, main, group)));
  const scene = { rig, group, workers, connectors: [], database: undefined, sessionMs: SESSION_MS };
  let stopWatching;
  try {
    await deploy(scene, options);
    stopWatching = watch(workers, scene.connectors);
    await options.beforeFaults?.(scene);
    const mayGoOn = () => awaitProgress(scene, hits.length >= snapshotFaults);
    const missed = await injectFaults(scene, deck, { ...options, mayGoOn });
    const strict = await judge(scene);
    const afterLoss = ending && strict.violations.length === 0 ? await playEnding(scene, options) : undefined;

    const last = afterLoss ?? strict;
    const snapshotEnds = strict.verdicts.map(({ snapshotEndedAt }) => snapshotEndedAt);
    const isKept = keepEvidence === 'always' || (keepEvidence && last.violations.length > 0);
    return {
      violations: last.violations,
      missed,
      recoveryMs: strict.recoveryMs,
      silenceMs: Math.max(...scene.connectors.map(({ samples }) => longestSilence(samples).ms)),
      topics: strict.topics,
      topicsAfterLoss: afterLoss?.topics,
      faults: hits.map(({ kind, at }) => ({
        kind,
        inSnapshot: snapshotEnds.some((end) => at < end),
        inStream: snapshotEnds.some((end) => at > end),
      })),
      counts: strict.verdicts.map(({ counts }, n) => ({
        ...counts,
        'records that repairs published': last.verdicts[n].repairs,
        'samples of status': scene.connectors[n].samples.length,
      })),
      evidence: isKept ? keepFiles(scene, hits, last) : undefined,
    };
  } catch (error) {
    if (keepEvidence) error.message += `\nThe logs are in ${keepFiles(scene, hits)}`;
    throw error;
  } finally {
    await stopWatching?.();
    await dismantle(scene);
  }
}
