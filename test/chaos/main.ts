import { parseArgs } from 'node:util';
import { build } from '../../dev/build.ts';
import { cleanUpFile } from '../support/cleanup.ts';
import { copyBuild } from './build-copy.ts';
import { startRig } from './rig.ts';
import { runSeed } from './run-seed.ts';
import { drawFaults, FAULTS } from './schedule.ts';

const VIOLATIONS_SHOWN = 10;
const USAGE = 'npm run chaos -- [--seeds 10] [--first-seed 1] [--faults 50] [--gap-ms 1500] [--verbose]';

function readFlags() {
  const number = (fallback: number) => ({ type: 'string', default: String(fallback) });
  const numbers = { seeds: number(10), 'first-seed': number(1), faults: number(50), 'gap-ms': number(1500) };
  try {
    const { values } = parseArgs({ options: { ...numbers, verbose: { type: 'boolean' } } });
    for (const flag of Object.keys(numbers)) {
      if (!/^[1-9]\d*$/.test(values[flag])) throw new Error(`--${flag} takes a whole number above zero`);
      values[flag] = Number(values[flag]);
    }
    return values;
  } catch (error) {
    console.error(`${error.message}\nUsage: ${USAGE}`);
    process.exit(2);
  }
}

const seconds = (ms: number) => `${(ms / 1000).toFixed(1)} s`;
const row = (name: string, ...cells) => console.log(name.padEnd(42) + cells.map((it) => `${it}`.padStart(13)).join(''));
const total = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);

function printSeed(seed: number, { faults, missed, violations, counts, recoveryMs, evidence }, elapsedMs: number) {
  const records = total(counts.map((it) => it.records));
  const outcome = `${faults.length} faults, ${records} records, ${violations.length} violations`;
  console.log(`Seed ${seed}: ${outcome}; caught up in ${seconds(recoveryMs)}; ${seconds(elapsedMs)} in all`);
  if (missed.length > 0) console.log(`  found nothing to hit: ${missed.join(', ')}`);
  for (const { kind, detail } of violations.slice(0, VIOLATIONS_SHOWN)) console.log(`  ${kind}: ${detail}`);
  if (evidence) console.log(`  logs and records are in ${evidence}`);
}

function printTotals(results) {
  const faults = results.flatMap((result) => result.faults);
  const counts = results.flatMap((result) => result.counts);
  const tally = (some) =>
    [some, some.filter((it) => it.inSnapshot), some.filter((it) => it.inStream)].map((it) => it.length);
  row('\nFault ', 'count', 'in snapshot', 'in stream');
  for (const kind of Object.keys(FAULTS)) row(kind, ...tally(faults.filter((fault) => fault.kind === kind)));
  row('all', ...tally(faults));
  console.log();
  row('seeds', results.length);
  for (const name of Object.keys(counts[0] ?? {})) row(name, total(counts.map((it) => it[name])));
  row('violations', total(results.map(({ violations }) => violations.length)));
}

const flags = readFlags();
const results = [];
// The servers and workers end by themselves once this process is gone.
process.once('SIGINT', () => {
  printTotals(results);
  process.exit(130);
});
try {
  await build();
  const main = copyBuild();
  console.log('Starting three brokers, a MySQL primary and its replica');
  const rig = await startRig();
  for (let seed = flags['first-seed']; results.length < flags.seeds; seed++) {
    const beganAt = Date.now();
    const logFault = ({ kind, at, hit }) =>
      console.log(`  at ${seconds(at - beganAt)}, for ${seconds(Date.now() - at)}: ${kind}${hit ? '' : ' (missed)'}`);
    const verbose = flags.verbose && { onFault: logFault, keepEvidence: 'always' };
    results.push(
      await runSeed(rig, { main, seed, deck: drawFaults(seed, flags.faults), gapMs: flags['gap-ms'], ...verbose }),
    );
    printSeed(seed, results.at(-1), Date.now() - beganAt);
  }
} finally {
  printTotals(results);
  await cleanUpFile();
}
process.exit(results.some(({ violations }) => violations.length > 0) ? 1 : 0);
