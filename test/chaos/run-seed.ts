import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { uniqueName } from '../support/names.ts';
import { waitFor } from '../support/wait-for.ts';
import { openBank } from './bank.ts';
import { check } from './checker.ts';
import { execute, executedGtids } from './database-pair.ts';
import { connectorFor, createWorker, SESSION_MS } from './deployment.ts';
import { gatherEvidence } from './evidence.ts';
import { happens } from './faults/fault.ts';
import { injectFaults } from './schedule.ts';

const RECOVERY_MS = 120_000;
/** A REST request that fails for a moment is the client's to repeat. */
const LOGGED_FAILURE = /"level":"error"(?!.*"logger":"tailrace.api")/;

/** Snapshots of different lengths, as shares of the time that the faults take, so that both phases are always hit. */
const CONNECTORS = [
  { snapshotShare: 0.05, serverId: 101 },
  { snapshotShare: 0.15, splits: true },
  { snapshotShare: 0.35, serverId: 103 },
];

/** Creating a connector is not what is tested, and the timeouts are too short for a busy machine to always manage it. */
function create(worker, name: string, config) {
  let answer;
  const put = async () => {
    answer = await worker.rest.put(`/connectors/${name}/config`, config);
    if (answer.status === 400) throw new Error(answer.text);
    return answer.status < 300;
  };
  return waitFor(put, { what: () => `connector ${name}: ${answer.text}` });
}

/** Whether the connector runs, has finished its snapshot, and has committed an offset that covers `gtids`. */
async function hasRecovered({ database }, { rest }, name: string, gtids: string) {
  const offset = (await rest.get(`/connectors/${name}/offsets`)).body.offsets?.[0]?.offset;
  if (!offset?.gtids || offset.snapshot) return false;
  const [{ covered }] = await execute(database.primary, 'SELECT GTID_SUBSET(?, ?) AS covered', [gtids, offset.gtids]);
  const task = (await rest.status(name))?.tasks[0];
  return covered === 1 && task?.state === 'RUNNING' && !task.trace;
}

async function awaitRecovery(rig, workers, banks, report) {
  const goals = [];
  for (const bank of banks) {
    await bank.writeLast();
    goals.push({ name: bank.name, gtids: await executedGtids(rig.database.primary) });
  }
  const recover = async ({ name, gtids }) => {
    const recovered = () => hasRecovered(rig, workers[0], name, gtids).catch(() => false);
    if (await happens(recovered, RECOVERY_MS, 300)) return;
    report('stuck', `${name} has not caught up: ${JSON.stringify(await workers[0].rest.status(name).catch(String))}`);
  };
  await Promise.all(goals.map(recover));
}

/** A later fault may restart a task that had failed, or a worker that had crashed, so the logs are asked. */
function checkLogs(workers, report) {
  for (const line of workers.flatMap((worker) => worker.log().split('\n'))) {
    if (LOGGED_FAILURE.test(line)) report('failed', line);
    else if (line !== '' && !line.startsWith('{')) report('crashed', line);
  }
}

function keep(files: Record<string, string>) {
  const directory = mkdtempSync(join(tmpdir(), 'chaos-evidence-'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text);
  return directory;
}

/**
 * Two new workers and new connectors go through the faults of `deck`, recover, and are judged. The seed fixes the
 * faults and each writer's statements, but not how they interleave. `main` is the build to run.
 */
export async function runSeed(rig, options) {
  const { main, seed, deck, gapMs = 1500, connectors = CONNECTORS, writers = 2, pauseMs = 250 } = options;
  const { onFault = () => {}, keepEvidence = true } = options;
  const group = uniqueName(`chaos${seed}`);
  const violations = [];
  const report = (kind: string, detail: string) => violations.push({ kind, detail });
  const workers = await Promise.all([0, 1].map(() => createWorker(rig, main, group)));
  const banks = await Promise.all(connectors.map((_, n) => openBank(rig.database, `${group}_${n}`, `${seed}/${n}`)));
  try {
    await Promise.all(workers.map((worker) => worker.start()));
    for (const [n, bank] of banks.entries()) {
      const { snapshotShare, snapshotSeconds = (snapshotShare * deck.length * gapMs) / 1000, ...rest } = connectors[n];
      bank.start(writers, pauseMs);
      await create(workers[n % 2], bank.name, connectorFor(rig, bank.name, { snapshotSeconds, ...rest }));
    }
    const scene = { rig, group, workers, banks, sessionMs: SESSION_MS };
    await options.beforeFaults?.(scene);
    const { hits, missed } = await injectFaults(scene, deck, { seed, gapMs, onFault });
    await Promise.all(banks.map((bank) => bank.stop()));
    const calmAt = Date.now();
    await awaitRecovery(rig, workers, banks, report);
    const recoveryMs = Date.now() - calmAt;
    for (const { process } of workers)
      if (!process.running) report('crashed', `a worker ended: ${await process.exited}`);
    await Promise.all(workers.map((worker) => worker.stop()));
    checkLogs(workers, report);

    const files = {
      'faults.json': JSON.stringify(hits),
      'worker-0.log': workers[0].log(),
      'worker-1.log': workers[1].log(),
    };
    const verdicts = [];
    for (const [n, bank] of banks.entries()) {
      const evidence = await gatherEvidence(rig, bank);
      verdicts.push(check(evidence, { atomic: !connectors[n].splits }));
      for (const { kind, detail } of verdicts[n].violations) report(kind, `${bank.name} ${detail}`);
      files[`${bank.name}.json`] = JSON.stringify({ ...evidence, committed: [...evidence.committed] });
    }
    const snapshotEnds = verdicts.map(({ snapshotEndedAt }) => snapshotEndedAt);
    return {
      violations,
      missed,
      recoveryMs,
      faults: hits.map(({ kind, at }) => ({
        kind,
        inSnapshot: snapshotEnds.some((end) => at < end),
        inStream: snapshotEnds.some((end) => at > end),
      })),
      counts: verdicts.map(({ counts }) => counts),
      evidence: keepEvidence === 'always' || (keepEvidence && violations.length > 0) ? keep(files) : undefined,
    };
  } finally {
    await Promise.allSettled([...banks.map((bank) => bank.stop()), ...workers.map((worker) => worker.kill())]);
    // Left in place, the topics would slow each later restart of a broker.
    const topics = (await rig.describeTopics()).map(({ name }) => name).filter((name) => name.startsWith(group));
    await rig.administer((admin) => admin.deleteTopics({ topics, timeout: 60_000 }));
  }
}
