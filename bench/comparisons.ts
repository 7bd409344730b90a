import { type Entry, entryOf, type Metric, median } from './results.ts';

export interface Measure {
  scenario: string;
  metric: Metric;
  label: string;
}

export const HEADLINE_MEASURES: Measure[] = [
  { scenario: 'snapshot', metric: 'rowsPerSecond', label: 'Snapshot, rows a second' },
  { scenario: 'drain', metric: 'rowsPerSecond', label: 'Drain, rows a second' },
  { scenario: 'snapshot', metric: 'cpuSeconds', label: 'Snapshot, CPU seconds' },
  { scenario: 'drain', metric: 'cpuSeconds', label: 'Drain, CPU seconds' },
  { scenario: 'snapshot', metric: 'peakMegabytes', label: 'Snapshot, peak memory in MB' },
  { scenario: 'drain', metric: 'peakMegabytes', label: 'Drain, peak memory in MB' },
  { scenario: 'latency', metric: 'p99Ms', label: 'Commit to consumer, p99 in ms' },
  { scenario: 'snapshot', metric: 'startSeconds', label: 'Process start to healthy, seconds' },
];

export const higherIsBetter = (metric: Metric): boolean => metric === 'rowsPerSecond';

export interface Comparison {
  tailrace: number | undefined;
  debezium: number | undefined;
  /** How many times better Tailrace's median is; below 1 it is worse. */
  advantage: number | undefined;
}

export function compare(entries: Entry[], scenario: string, metric: Metric): Comparison {
  const tailrace = median(entryOf(entries, scenario, 'tailrace'), metric);
  const debezium = median(entryOf(entries, scenario, 'debezium'), metric);
  if (!tailrace || !debezium) return { tailrace, debezium, advantage: undefined };
  return { tailrace, debezium, advantage: higherIsBetter(metric) ? tailrace / debezium : debezium / tailrace };
}
