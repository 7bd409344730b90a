import { Command, InvalidArgumentError, Option } from 'commander';
import { build } from '../dev/build.ts';
import { requireSystem } from '../dev/system-packages.ts';
import { measureCeiling, produceFlatOut } from './ceiling.ts';
import { CONTENDERS } from './contenders.ts';
import { measureIdle } from './idle.ts';
import { measureLatency } from './latency.ts';
import type { Plan } from './plan.ts';
import { measureReconcile } from './reconcile.ts';
import { report } from './report.ts';
import { progress, Results } from './results.ts';
import { Rig } from './rig.ts';
import { GROWTH_SUITES, HEADLINE_SUITE, SELECTIONS, type Suite, WARM_SUITES } from './scenarios.ts';
import { measureThroughput } from './throughput.ts';
import { Workers } from './workers.ts';

/** As multiples of `--rows`. */
const BROKER_WARM_UP = 0.3;
const WORKER_WARM_UP = 0.1;
const WARM_UP_RECORD_BYTES = 700;

interface Flags {
  rows: number;
  repetitions: number;
  windowSeconds: number;
  limitSeconds: number;
  scenario: string[];
  contender: string[];
  json?: string;
}

function positiveInteger(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number above zero.');
  return Number(text);
}

const contenderNames = CONTENDERS.map(({ name }) => name);
const flags = new Command('npm run bench --')
  .description('Runs Tailrace at its defaults beside tuned Debezium, both exactly-once, and prints the medians.')
  .addOption(new Option('--scenario <names...>').choices(Object.keys(SELECTIONS)).default(['headline']))
  .addOption(new Option('--contender <names...>').choices(contenderNames).default(contenderNames))
  .option('--rows <count>', "the headline's rows; every other size is in proportion", positiveInteger, 1_000_000)
  .option('--repetitions <count>', 'runs of the snapshot, the drain and the latency window', positiveInteger, 3)
  .option('--window-seconds <count>', 'how long latency and idleness are measured', positiveInteger, 5)
  .option('--limit-seconds <count>', 'a trial that takes longer fails', positiveInteger, 150)
  .option('--json <file>', 'write the figures there as they come, for npm run bench:publish')
  .parse()
  .opts<Flags>();

const chosen = new Set(flags.scenario.flatMap((word) => SELECTIONS[word]!));
const narrowed = (suites: Suite[]): Suite[] =>
  suites
    .map((suite) => ({ ...suite, scenarios: suite.scenarios.filter(({ name }) => chosen.has(name)) }))
    .filter(({ scenarios }) => scenarios.length > 0);

const results = new Results(flags.json);
if (flags.contender.includes('tailrace')) await build();
const [rig] = await Promise.all([Rig.start(), requireSystem('kcat')]);
const workers = new Workers(rig, { avro: chosen.has('avro') });
const contenders = CONTENDERS.filter(({ name }) => flags.contender.includes(name));
const plan: Plan = { ...flags, rig, workers, results, contenders };

// Otherwise the first contender pays for the broker's compilation and for its transaction log's creation.
await produceFlatOut(rig, Math.ceil(plan.rows * BROKER_WARM_UP), WARM_UP_RECORD_BYTES);
for (const suite of narrowed([HEADLINE_SUITE])) await measureThroughput(plan, suite);
if (chosen.has('latency')) await measureLatency(plan);
if (chosen.has('ceiling')) await measureCeiling(plan);
for (const suite of narrowed(GROWTH_SUITES)) await measureThroughput(plan, suite);
if (chosen.has('idle')) await measureIdle(plan);
if (chosen.has('reconcile')) await measureReconcile(plan);

const warmSuites = narrowed(WARM_SUITES);
for (const contender of warmSuites.length > 0 ? contenders : []) {
  const rows = Math.ceil(plan.rows * WORKER_WARM_UP);
  await workers.warmUp(contender, rows, plan.limitSeconds * 1000).catch((error: Error) => {
    progress(`The warm-up of ${contender.name} FAILED: ${error.message}`);
    process.exitCode = 1;
  });
}
for (const suite of warmSuites) await measureThroughput(plan, suite);
await workers.kill();
await rig.remove();

console.log(`\n${report(results.entries)}`);
if (results.entries.some(({ failures }) => failures.length > 0)) process.exitCode = 1;
