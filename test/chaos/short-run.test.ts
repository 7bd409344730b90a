import { expect, test } from 'vitest';
import { sharedRegistry } from '../support/servers.ts';
import { copyBuild } from './build-copy.ts';
import { startRig } from './rig.ts';
import { runSeed } from './run-seed.ts';
import { drawFaults, kindsFor } from './schedule.ts';
import { SETUPS } from './setups.ts';

test('one fault of each kind loses, doubles and reorders nothing, and leaves no task stuck', {
  timeout: 600_000,
}, async () => {
  const kinds = kindsFor(SETUPS.mysql, true).length;
  const result = await runSeed(await startRig({ openRegistry: sharedRegistry }), {
    main: copyBuild(),
    seed: 1,
    deck: drawFaults(1, kinds, SETUPS.mysql, true),
    repairs: true,
    gapMs: 600,
  });
  expect(result.violations, `The logs and records are in ${result.evidence}`).toEqual([]);
  // On a busy machine, a fault that waits for traffic may find none.
  expect(result.missed.length).toBeLessThan(5);
});
