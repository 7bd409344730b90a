const METRICS = {
  rowsPerSecond: 'rows a second',
  totalSeconds: 'seconds from request to last commit',
  cpuSeconds: "worker's CPU seconds",
  peakMegabytes: "worker's peak memory, MB",
  p50Ms: 'commit to consumer, median ms',
  p99Ms: 'commit to consumer, p99 ms',
  startSeconds: 'seconds from process start to healthy',
};

type Metric = keyof typeof METRICS;
export type Figures = Partial<Record<Metric, number>>;

interface Series {
  scenario: string;
  metric: Metric;
  /** Every repetition's value, by contender. */
  values: Record<string, number[]>;
}

export function percentile(values: number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const rank = (sorted.length - 1) * fraction;
  const below = sorted[Math.floor(rank)]!;
  return below + (sorted[Math.ceil(rank)]! - below) * (rank % 1);
}

const rounded = (value: number): string => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

export class Results {
  readonly series: Series[] = [];

  add(scenario: string, contender: string, figures: Figures): void {
    const entries = Object.entries(figures) as [Metric, number][];
    for (const [metric, value] of entries) {
      let series = this.series.find((known) => known.scenario === scenario && known.metric === metric);
      if (!series) {
        series = { scenario, metric, values: {} };
        this.series.push(series);
      }
      series.values[contender] = [...(series.values[contender] ?? []), value];
    }
    const progress = entries.map(([metric, value]) => `${metric}=${rounded(value)}`);
    console.error(`${contender} ${scenario}: ${progress.join(' ')}`);
  }

  /** Medians as a Markdown table, with the ratio of the first contender to the second. */
  table(contenders: string[]): string {
    const compares = contenders.length === 2;
    const head = ['scenario', 'measure', ...contenders, ...(compares ? [contenders.join(' / ')] : [])];
    const isStart = ({ metric }: Series): number => Number(metric === 'startSeconds');
    const body = this.series
      .toSorted((a, b) => isStart(a) - isStart(b))
      .map(({ scenario, metric, values }) => {
        const medians = contenders.map((contender) => percentile(values[contender]!, 0.5));
        if (compares) medians.push(medians[0]! / medians[1]!);
        return [scenario, METRICS[metric], ...medians.map(rounded)];
      });
    const widths = head.map((_, column) => Math.max(...[head, ...body].map((row) => row[column]!.length)));
    const line = (row: string[]): string =>
      `| ${row.map((cell, column) => cell.padEnd(widths[column]!)).join(' | ')} |`;
    return [head, widths.map((width) => '-'.repeat(width)), ...body].map(line).join('\n');
  }
}
