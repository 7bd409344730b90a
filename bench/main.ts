import { writeFile } from 'node:fs/promises';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import { build } from '../dev/build.ts';
import { requireSystem } from '../dev/system-packages.ts';
import { CONTENDERS } from './contenders.ts';
import { measureLatency } from './latency.ts';
import type { Plan } from './plan.ts';
import { Results } from './results.ts';
import { Rig } from './rig.ts';
import { HEADLINE, SCENARIOS } from './scenarios.ts';
import { measureThroughput } from './throughput.ts';

const MAX_WARM_UP_RECORDS = 300_000;

interface Flags {
  rows: number;
  repetitions: number;
  latencySeconds: number;
  scenario: string[];
  contender: string[];
  json?: string;
}

function positiveInteger(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number above zero.');
  return Number(text);
}

const names = (items: { name: string }[]): string[] => items.map(({ name }) => name);

const flags = new Command('npm run bench --')
  .description('Runs Tailrace at its defaults beside tuned Debezium, both exactly-once, and prints the medians.')
  .option('--rows <count>', 'rows in each dataset', positiveInteger, 1_000_000)
  .option('--repetitions <count>', 'runs of each scenario', positiveInteger, 3)
  .option('--latency-seconds <count>', 'time measured, after as long a warm-up', positiveInteger, 10)
  .addOption(new Option('--scenario <names...>').choices([...names(SCENARIOS), 'all']).default(names(HEADLINE)))
  .addOption(new Option('--contender <names...>').choices(names(CONTENDERS)).default(names(CONTENDERS)))
  .option('--json <file>', "also write every repetition's figures there")
  .parse()
  .opts<Flags>();

const scenarios = SCENARIOS.filter(({ name }) => flags.scenario.includes(name) || flags.scenario.includes('all'));
const plan: Plan = { ...flags, contenders: CONTENDERS.filter(({ name }) => flags.contender.includes(name)) };
const results = new Results();

if (flags.contender.includes('tailrace')) await build();
const [rig] = await Promise.all([Rig.start(), requireSystem('kcat')]);
await rig.warmUpBroker(Math.min(plan.rows, MAX_WARM_UP_RECORDS));
const throughput = scenarios.filter((scenario) => scenario.kind !== 'latency');
for (const dataset of new Set(throughput.map((scenario) => scenario.dataset))) {
  const onDataset = throughput.filter((scenario) => scenario.dataset === dataset);
  await measureThroughput(rig, dataset, onDataset, plan, results);
}
for (const scenario of scenarios) {
  if (scenario.kind === 'latency') await measureLatency(rig, scenario, plan, results);
}
await rig.remove();

const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${memory}, Node ${process.version}`;
console.log(`\n${plan.rows.toLocaleString('en-US')} rows, median of ${plan.repetitions}, on ${machine}\n`);
console.log(results.table(names(plan.contenders)));
if (flags.json) await writeFile(flags.json, JSON.stringify({ machine, rows: plan.rows, series: results.series }));
