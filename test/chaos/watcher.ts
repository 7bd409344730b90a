import { setTimeout as sleep } from 'node:timers/promises';
import type { Sample } from './loudness.ts';

const INTERVAL_MS = 1500;
/** A frozen worker never answers, and no worker can read an offset while Kafka is away. */
const ANSWER_MS = 2500;

export async function get(worker, path: string) {
  try {
    const response = await fetch(worker.url + path, { signal: AbortSignal.timeout(ANSWER_MS) });
    const body = await response.json();
    return response.ok ? body : undefined;
  } catch {
    return undefined;
  }
}

/** Asks one worker what a user would ask, and adds the answer to the connector's samples. Undefined if there is none. */
export async function takeSample(worker, connector): Promise<Sample | undefined> {
  const { name, samples } = connector;
  const [status, listed, stored] = await Promise.all([
    get(worker, `/connectors/${name}/status`),
    get(worker, `/tailrace/connectors/${name}/warnings`),
    get(worker, `/connectors/${name}/offsets`),
  ]);
  if (!status || !listed) return undefined;
  const { state, trace } = status.tasks[0] ?? status.connector;
  const offset = stored && (stored.offsets[0]?.offset ?? null);
  const sample = { at: Date.now(), state, trace, warnings: listed.warnings, offset, idle: connector.idle };
  samples.push(sample);
  return sample;
}

/** Samples each connector on the workers in turn, and shows its operator what it sees, until the result is called. */
export function watch(workers, connectors) {
  let watching = true;
  const follow = async (connector) => {
    for (let turn = 0; watching; turn++) {
      const sample = await takeSample(workers[turn % workers.length], connector);
      if (sample) connector.operator.notice(sample);
      await sleep(sample ? INTERVAL_MS : INTERVAL_MS / 5);
    }
  };
  const done = Promise.all(connectors.map(follow));
  return async () => {
    watching = false;
    await done;
  };
}
