import { compare, HEADLINE_MEASURES, type Measure } from './comparisons.ts';
import { BUSY_CHANGES_PER_SECOND } from './reconcile.ts';
import { type Entry, entryOf, type Metric, median, rounded } from './results.ts';
import { RECONCILE_TRIALS, SUITES, WARM_SUITES } from './scenarios.ts';

const ABSENT = '–';

const HEADLINE_DETAILS: Measure[] = [
  { scenario: 'latency', metric: 'p50Ms', label: 'Commit to consumer, median in ms' },
  { scenario: 'snapshot', metric: 'totalSeconds', label: 'Snapshot, seconds from the request' },
  { scenario: 'drain', metric: 'totalSeconds', label: 'Drain, seconds from the request' },
];

const IDLE_MEASURES: Measure[] = [
  { scenario: 'idle', metric: 'idleCpuPercent', label: 'CPU while idle, % of a core' },
  { scenario: 'idle', metric: 'peakMegabytes', label: 'Peak memory in MB' },
  { scenario: 'idle', metric: 'totalSeconds', label: 'Seconds until all are streaming' },
];

const cell = (value: number | undefined): string => (value === undefined ? ABSENT : rounded(value));
const times = (ratio: number | undefined): string => (ratio === undefined ? ABSENT : `${ratio.toFixed(1)}×`);
const whole = (value: number): string => value.toLocaleString('en-US');
const firstOf = (entries: Entry[], scenario: string): Entry | undefined =>
  entries.find((entry) => entry.scenario === scenario);

/** Nothing, if there are no rows. */
function section(title: string, lead: string, head: string[], rows: string[][]): string[] {
  if (rows.length === 0) return [];
  const lines = [head, head.map((_, column) => (column === 0 ? '---' : '--:')), ...rows];
  return [`### ${title}`, lead, lines.map((row) => `| ${row.join(' | ')} |`).join('\n')];
}

function sideBySide(title: string, lead: string, entries: Entry[], measures: Measure[]): string[] {
  const rows = measures
    .filter(({ scenario }) => firstOf(entries, scenario))
    .map(({ scenario, metric, label }) => {
      const { tailrace, debezium, advantage } = compare(entries, scenario, metric);
      return [label, cell(tailrace), cell(debezium), times(advantage)];
    });
  return section(title, lead, ['Measure', 'Tailrace', 'Debezium', 'Advantage'], rows);
}

function headline(entries: Entry[]): string[] {
  const sample = firstOf(entries, 'snapshot') ?? firstOf(entries, 'drain');
  const size = sample ? `${whole(sample.size)} rows, median of ${sample.runs.length}. ` : '';
  const lead = `${size}An advantage below 1× is Debezium's.`;
  return sideBySide('Headline', lead, entries, [...HEADLINE_MEASURES, ...HEADLINE_DETAILS]);
}

function ceiling(entries: Entry[]): string[] {
  const rows = [
    { label: "Kafka's producer benchmark", entry: firstOf(entries, 'ceiling') },
    { label: "Tailrace's drain", entry: entryOf(entries, 'drain', 'tailrace') },
    { label: "Debezium's drain", entry: entryOf(entries, 'drain', 'debezium') },
  ].map(({ label, entry }) => {
    const [bytes, rate] = [median(entry, 'recordBytes'), median(entry, 'rowsPerSecond')];
    return [label, cell(bytes), cell(rate), cell(bytes && rate && (bytes * rate) / 1e6)];
  });
  const head = ['Producer', 'Bytes a record', 'Records a second', 'MB a second'];
  const lead = 'The first row has no source: it sends one record over and over.';
  return section("The broker's ceiling", lead, head, firstOf(entries, 'ceiling') ? rows : []);
}

function workloads(entries: Entry[]): string[] {
  const rows = WARM_SUITES.flatMap(({ scenarios }) => scenarios).flatMap(({ name, title }) => {
    const size = firstOf(entries, name)?.size;
    if (size === undefined) return [];
    const pair = (metric: Metric): string => {
      const { tailrace, debezium } = compare(entries, name, metric);
      return `${cell(tailrace)} / ${cell(debezium)}`;
    };
    const advantage = times(compare(entries, name, 'rowsPerSecond').advantage);
    const costs = (['totalSeconds', 'cpuSeconds', 'peakMegabytes'] as const).map(pair);
    return [[title, whole(size), pair('rowsPerSecond'), advantage, ...costs]];
  });
  const head = ['Scenario', 'Rows', 'Rows a second', 'Advantage', 'Seconds from the request', 'CPU seconds', 'Peak MB'];
  return section('Other workloads', 'One run each, on warm workers. Each pair is Tailrace / Debezium.', head, rows);
}

function scaling(entries: Entry[]): string[] {
  const metrics = ['rowsPerSecond', 'totalSeconds', 'cpuSeconds', 'peakMegabytes'] as const;
  const rows = SUITES.flatMap(({ scenarios }) => scenarios).flatMap(({ name, title, tailraceOnly }) => {
    const entry = tailraceOnly ? firstOf(entries, name) : undefined;
    return entry ? [[title, whole(entry.size), ...metrics.map((metric) => cell(median(entry, metric)))]] : [];
  });
  const head = ['Scenario', 'Rows', 'Rows a second', 'Seconds from the request', 'CPU seconds', 'Peak MB'];
  return section('Readers and size', 'Tailrace alone, one run each, in a new process.', head, rows);
}

function reconciling(entries: Entry[]): string[] {
  const rows = RECONCILE_TRIALS.flatMap(({ name, busy }) => {
    const entry = firstOf(entries, name);
    if (entry === undefined) return [];
    const costs = (['totalSeconds', 'cpuSeconds', 'peakMegabytes'] as const).map((it) => cell(median(entry, it)));
    const [usual, during] = [median(entry, 'usualP99Ms'), median(entry, 'p99Ms')];
    const slowing = [cell(usual), cell(during), times(usual && during && during / usual)];
    return [[busy ? 'busy' : 'idle', whole(entry.size), ...costs, ...slowing]];
  });
  const head = ['Stream', 'Rows', 'Seconds', 'CPU seconds', 'Peak MB', 'Usual p99 in ms', 'p99 meanwhile', 'Slower by'];
  const lead = `A repair of a table in which 1% of the rows differ, one run each, in a new process. The busy stream has ${BUSY_CHANGES_PER_SECOND} transactions a second.`;
  return section('Reconciling', lead, head, rows);
}

function failures(entries: Entry[]): string[] {
  const lines = entries.flatMap(({ scenario, contender, failures }) =>
    failures.map((failure) => `- \`${scenario}\`, ${contender}: ${failure}`),
  );
  return lines.length === 0 ? [] : ['### Trials that failed', lines.join('\n')];
}

/** The figures as Markdown, leaving out what was not run. */
export function report(entries: Entry[]): string {
  const connectors = firstOf(entries, 'idle')?.size;
  return [
    `Measured on ${[...new Set(entries.map(({ machine }) => machine))].join('; and on ')}.`,
    ...headline(entries),
    ...ceiling(entries),
    ...workloads(entries),
    ...sideBySide('Idle connectors', `${connectors} connectors in one worker, one run.`, entries, IDLE_MEASURES),
    ...scaling(entries),
    ...reconciling(entries),
    ...failures(entries),
  ].join('\n\n');
}
