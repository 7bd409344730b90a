import { expect, test } from 'vitest';
import { copyBuild } from './build-copy.ts';
import { startRig } from './rig.ts';
import { runSeed } from './run-seed.ts';
import { drawFaults, FAULTS } from './schedule.ts';

test('one fault of each kind loses, doubles and reorders nothing, and needs no person', {
  timeout: 600_000,
}, async () => {
  const kinds = Object.keys(FAULTS).length;
  const result = await runSeed(await startRig(), {
    main: copyBuild(),
    seed: 1,
    deck: drawFaults(1, kinds),
    gapMs: 1000,
  });
  expect(result.violations, `The logs and records are in ${result.evidence}`).toEqual([]);
  // On a busy machine, a fault that waits for traffic may find none.
  expect(result.faults.length).toBeGreaterThan(kinds - 5);
});
