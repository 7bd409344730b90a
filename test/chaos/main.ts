import { parseArgs } from 'node:util';
import { build } from '../../dev/build.ts';
import { cleanUpFile } from '../support/cleanup.ts';
import { copyBuild } from './build-copy.ts';
import { ENDINGS } from './endings/endings.ts';
import { printSeed, printTotals, seconds } from './report.ts';
import { startRig } from './rig.ts';
import { runSeed } from './run-seed.ts';
import { drawFaults } from './schedule.ts';
import { SETUPS } from './setups.ts';

const NUMBERS = { seeds: 6, 'first-seed': 1, faults: 167, 'gap-ms': 900 };
const CHOICES = {
  setup: Object.keys(SETUPS),
  ending: [...Object.keys(ENDINGS), 'none'],
  reconcile: ['repair', 'report'],
};
const USAGE = [
  'npm run chaos --',
  ...Object.entries(NUMBERS).map(([flag, fallback]) => `[--${flag} ${fallback}]`),
  ...Object.entries(CHOICES).map(([flag, names]) => `[--${flag} ${names.join('|')}]`),
  '[--verbose]',
].join(' ');

function readFlags() {
  const valued = Object.keys({ ...NUMBERS, ...CHOICES }).map((flag) => [flag, { type: 'string' }]);
  try {
    const { values } = parseArgs({ options: { ...Object.fromEntries(valued), verbose: { type: 'boolean' } } });
    for (const [flag, fallback] of Object.entries(NUMBERS)) {
      if (!/^[1-9]\d*$/.test(values[flag] ?? fallback)) throw new Error(`--${flag} takes a whole number above zero`);
      values[flag] = Number(values[flag] ?? fallback);
    }
    for (const [flag, names] of Object.entries(CHOICES)) {
      if (flag in values && !names.includes(values[flag]))
        throw new Error(`--${flag} takes one of ${names.join(', ')}`);
    }
    return values;
  } catch (error) {
    console.error(`${error.message}\nUsage: ${USAGE}`);
    process.exit(2);
  }
}

/** Seeds take the setups and the endings in turn, so any six in a row have every pair of them. */
const inTurn = (choices: object, seed: number) => Object.keys(choices)[(seed - 1) % Object.keys(choices).length];

async function playSeed(rig, main: string, seed: number, flags) {
  const { setup = inTurn(SETUPS, seed), ending = inTurn(ENDINGS, seed) } = flags;
  const repairs = flags.reconcile !== 'report';
  const beganAt = Date.now();
  const logFault = ({ kind, at, hit }) =>
    console.log(`  at ${seconds(at - beganAt)}, for ${seconds(Date.now() - at)}: ${kind}${hit ? '' : ' (missed)'}`);
  const result = await runSeed(rig, {
    main,
    seed,
    setup: SETUPS[setup],
    ending: ENDINGS[ending],
    deck: drawFaults(seed, flags.faults, SETUPS[setup], repairs),
    repairs,
    snapshotFaults: flags.faults / 2,
    gapMs: flags['gap-ms'],
    ...(flags.verbose && { onFault: logFault, keepEvidence: 'always' }),
  });
  printSeed(`Seed ${seed} (${setup}, ending ${ending})`, result, Date.now() - beganAt);
  return result;
}

const flags = readFlags();
const results = [];
let brokenSeeds = 0;
// The servers and workers end by themselves once this process is gone.
process.once('SIGINT', () => {
  printTotals(results);
  process.exit(130);
});
try {
  console.log('Building, and starting three brokers and a schema registry');
  const [main, rig] = await Promise.all([build().then(() => copyBuild()), startRig()]);
  for (let seed = flags['first-seed']; seed < flags['first-seed'] + flags.seeds; seed++) {
    try {
      results.push(await playSeed(rig, main, seed, flags));
    } catch (error) {
      brokenSeeds++;
      console.log(`Seed ${seed} could not be played to its end:`, error);
    }
  }
} finally {
  printTotals(results);
  if (brokenSeeds > 0) console.log(`${brokenSeeds} more seeds could not be played to their end.`);
  await cleanUpFile();
}
process.exit(brokenSeeds > 0 || results.some(({ violations }) => violations.length > 0) ? 1 : 0);
