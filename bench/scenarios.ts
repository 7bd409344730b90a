import type { ConnectorConfig } from '../dev/rest-client.ts';
import { CHURN, type Dataset, MOSTLY_IGNORED, ORDERS, SMALL_TABLES, TEXT_KEYS, WIDE } from './datasets.ts';

export interface Scenario {
  name: string;
  title: string;
  /** Read the filled tables, or the binlog that filling them left. */
  kind: 'snapshot' | 'drain';
  /** Connector options, the same for every contender. */
  config?: ConnectorConfig;
  avro?: boolean;
  updatesPerSecond?: number;
  /** It is run `--repetitions` times rather than once. */
  repeated?: boolean;
  tailraceOnly?: boolean;
}

/** Scenarios that share one fill of a dataset. */
export interface Suite {
  database: string;
  dataset: Dataset;
  /** Its size, as a multiple of `--rows`. */
  scale: number;
  /** A new worker process for each trial, or one that has been warmed up and is kept. */
  process: 'new' | 'warm';
  /** Untimed runs of the first scenario by the first contender, for the broker's sake. */
  rehearsals?: number;
  scenarios: Scenario[];
}

const snapshot = (name: string, title: string, more?: Partial<Scenario>): Scenario => ({
  name,
  title,
  kind: 'snapshot',
  ...more,
});

const drain = (name: string, title: string, more?: Partial<Scenario>): Scenario => ({
  ...snapshot(name, title, more),
  kind: 'drain',
});

function readers(count: number): Scenario {
  return snapshot(`readers-${count}`, `snapshot, \`snapshot.max.threads=${count}\``, {
    config: { 'snapshot.max.threads': String(count) },
    tailraceOnly: true,
  });
}

function growth(database: string, scale: number): Suite {
  const scenarios = [
    snapshot(`snapshot-${database}`, 'snapshot', { tailraceOnly: true }),
    drain(`drain-${database}`, 'drain', { tailraceOnly: true }),
  ];
  return { database, dataset: ORDERS, scale, process: 'new', scenarios };
}

function warm(database: string, dataset: Dataset, scale: number, ...scenarios: Scenario[]): Suite {
  return { database, dataset, scale, process: 'warm', scenarios };
}

export const HEADLINE_SUITE: Suite = {
  database: 'shop',
  dataset: ORDERS,
  scale: 1,
  process: 'new',
  // For its first four million such records, the broker's compiler takes a third of a core from the trial.
  rehearsals: 4,
  scenarios: [
    snapshot('snapshot', 'snapshot', { repeated: true }),
    drain('drain', 'drain', { repeated: true }),
    ...[1, 2, 4].map(readers),
  ],
};

export const GROWTH_SUITES = [growth('small', 0.2), growth('tenfold', 2)];

/** The small tables come last, since their topics weigh on the broker for a while. */
export const WARM_SUITES = [
  warm(
    'formats',
    ORDERS,
    0.2,
    drain('json', 'drain, JSON without schemas'),
    drain('schemas', 'drain, JSON with schemas', {
      config: { 'key.converter.schemas.enable': 'true', 'value.converter.schemas.enable': 'true' },
    }),
    drain('unwrap', 'drain, unwrapped', {
      config: { transforms: 'unwrap', 'transforms.unwrap.type': 'io.debezium.transforms.ExtractNewRecordState' },
    }),
    drain('lz4', 'drain, lz4', { config: { 'producer.override.compression.type': 'lz4' } }),
    drain('zstd', 'drain, zstd', { config: { 'producer.override.compression.type': 'zstd' } }),
    drain('avro', 'drain, Avro', { avro: true }),
    // It changes the table, so it follows the drains.
    snapshot('under-writes', 'snapshot under 1,000 updates a second', { updatesPerSecond: 1000 }),
  ),
  warm('churn', CHURN, 0.09, drain('single-row', 'drain, one-row inserts, updates and deletes')),
  warm('texts', TEXT_KEYS, 0.2, snapshot('text-key', 'snapshot, collated text key')),
  warm('wide', WIDE, 0.02, snapshot('wide-snapshot', 'snapshot, 8 KB rows'), drain('wide-drain', 'drain, 8 KB rows')),
  warm(
    'mixed',
    MOSTLY_IGNORED,
    0.5,
    drain('uncaptured', 'drain, 99% uncaptured', { config: { 'table.exclude.list': 'mixed\\.ignored' } }),
  ),
  warm('many', SMALL_TABLES, 0.1, snapshot('small-tables', 'snapshot, tables of 50 rows')),
];

/** `scale` is as in a suite. With `busy`, another table of the connector is written to throughout. */
export const RECONCILE_TRIALS = [
  { name: 'reconcile-small', scale: 0.2, busy: false },
  { name: 'reconcile-small-busy', scale: 0.2, busy: true },
  { name: 'reconcile-tenfold', scale: 2, busy: false },
  { name: 'reconcile-tenfold-busy', scale: 2, busy: true },
];

export const SUITES = [HEADLINE_SUITE, ...GROWTH_SUITES, ...WARM_SUITES];

const throughput = SUITES.flatMap(({ scenarios }) => scenarios.map(({ name }) => name));
const all = [...throughput, 'latency', 'ceiling', 'idle', 'reconcile'];
const headline = ['snapshot', 'drain', 'latency', 'ceiling'];

/** What `--scenario` takes, and the scenarios that each word stands for. */
export const SELECTIONS: Record<string, string[]> = {
  headline,
  others: all.filter((name) => !headline.includes(name)),
  all,
  ...Object.fromEntries(all.map((name) => [name, [name]])),
};
