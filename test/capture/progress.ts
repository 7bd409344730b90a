import { waitFor } from '../support/wait-for.ts';

/** The capture's progress, or `undefined` while the task is starting. */
export async function progressOf(daemon, connector: string) {
  await daemon.rest.assertNotFailed(connector);
  const { body } = await daemon.rest.get(`/tailrace/connectors/${connector}/progress`);
  return body?.progress?.capture ?? undefined;
}

export function waitForProgress(daemon, connector: string, holds = (_progress) => true, what = 'the task to capture') {
  return waitFor(
    async () => {
      const progress = await progressOf(daemon, connector);
      return progress && holds(progress) && progress;
    },
    { what },
  );
}

export function waitForPhase(daemon, connector: string, phase: string) {
  return waitForProgress(daemon, connector, (progress) => progress.phase === phase, `the ${phase} phase`);
}
