import { TABLES } from './bank.ts';
import { check } from './checker.ts';
import { DRIFTING_TABLES } from './drifting.ts';
import { gatherEvidence } from './evidence.ts';
import { awaitHealing } from './healing.ts';
import { checkSamples, doubtsOf, isAllowed } from './loudness.ts';
import { awaitRest } from './recovery.ts';

/** A REST request that fails for a moment is the client's to repeat. */
const LOGGED_FAILURE = /"level":"error"(?!.*"logger":"tailrace.api")/;
const TASK_FAILED = 'The task has failed. ';

/** A later fault may restart a task that had failed, or a worker that had crashed, so the logs are asked. */
function checkLogs({ workers, connectors }) {
  const wasAllowed = ({ connector, time, msg }) => {
    const allowed = connectors.find(({ name }) => name === connector)?.operator.allowed ?? [];
    return isAllowed(allowed, { at: Date.parse(time), trace: msg.replace(TASK_FAILED, '') });
  };
  return workers
    .flatMap((worker) => worker.log().split('\n').slice(0, -1))
    .flatMap((line) => {
      if (!line.startsWith('{')) return line === '' ? [] : [{ kind: 'crashed', detail: line }];
      return LOGGED_FAILURE.test(line) && !wasAllowed(JSON.parse(line)) ? [{ kind: 'failed', detail: line }] : [];
    });
}

async function judgeConnector(scene, connector, outcome, lossFrom?: number) {
  const { name, samples, operator, splits, stuckAt, repairs } = connector;
  const healing = repairs ? await awaitHealing(scene, connector) : { violations: [], repairs: 0 };
  const last = outcome ?? samples.at(-1);
  const evidence = await gatherEvidence(scene.rig, scene.database, connector);
  // After a loss a repaired topic has a broken history, and `awaitHealing` has judged what it ends with.
  const excused = repairs
    ? Object.fromEntries(TABLES.map((table) => [table, 'changes']))
    : doubtsOf(last, name, TABLES);
  const doubts = lossFrom === undefined ? undefined : excused;
  const history = check(evidence, { atomic: !splits, doubts });
  const violations = [
    ...(stuckAt ? [{ kind: 'stuck', detail: `did not get on when left alone: ${JSON.stringify(stuckAt)}` }] : []),
    ...(outcome ? [] : [{ kind: 'stuck', detail: `has not caught up: ${JSON.stringify(last)}` }]),
    ...checkSamples(samples, operator.allowed, lossFrom),
    ...history.violations,
    ...healing.violations,
  ];
  return {
    ...history,
    violations: violations.map(({ kind, detail }) => ({ kind, detail: `${name} ${detail}` })),
    doubted: Object.keys(doubts ?? {}).length,
    healed: repairs && healing.violations.length === 0 ? TABLES.length + DRIFTING_TABLES.length : 0,
    repairs: healing.repairs,
    evidence: { ...evidence, committed: [...evidence.committed] },
  };
}

/**
 * Lets the connectors come to rest, and judges all that they have published and said. `lossFrom` is when an action that
 * can lose changes began; without it, every topic must be exact.
 */
export async function judge(scene, lossFrom?: number) {
  const { workers, connectors } = scene;
  const calmAt = Date.now();
  const outcomes = await Promise.all(connectors.map((connector) => awaitRest(scene, connector)));
  const recoveryMs = Date.now() - calmAt;
  const verdicts = await Promise.all(connectors.map((it, n) => judgeConnector(scene, it, outcomes[n], lossFrom)));
  const violations = checkLogs(scene);
  for (const { process } of workers) {
    if (!process.running) violations.push({ kind: 'crashed', detail: `a worker ended: ${await process.exited}` });
  }
  const doubted = verdicts.reduce((sum, it) => sum + it.doubted, 0);
  return {
    verdicts,
    recoveryMs,
    violations: [...violations, ...verdicts.flatMap((it) => it.violations)],
    topics: {
      strict: connectors.length * TABLES.length - doubted,
      doubted,
      differing: verdicts.flatMap((it) => (it.healed > 0 ? [] : it.differing)).length,
      healed: verdicts.reduce((sum, it) => sum + it.healed, 0),
    },
  };
}
