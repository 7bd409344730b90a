import { useState } from 'preact/hooks';
import type { Sample } from '../rest/answers.ts';
import { clock, duration } from '../text/quantities.ts';

export interface Series {
  /** Also its class in the style sheet. */
  readonly of: 'reads' | 'changes' | 'lagMs';
  readonly label: string;
}

interface Scale {
  readonly end: number;
  readonly span: number;
  readonly top: number;
}

const SPANS_MS = [30_000, 60_000, 120_000, 300_000];
/** Nothing is drawn across a longer silence, such as that of a hidden tab. The worker's samples are 10 s apart. */
const GAP_MS = 15_000;

function roundUp(value: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 3, 4, 6, 8, 10].find((step) => step * magnitude >= value)! * magnitude;
}

function scaleOf(samples: readonly Sample[], values: readonly number[], least: number): Scale {
  const last = samples.at(-1)?.at ?? 0;
  const end = Date.now() - last > GAP_MS ? Date.now() : last;
  const span = SPANS_MS.find((ms) => ms >= end - (samples[0]?.at ?? end)) ?? SPANS_MS.at(-1)!;
  return { end, span, top: roundUp(Math.max(least, ...values) * 1.05) };
}

/** In hundredths of the plot's width. */
const across = (at: number, { end, span }: Scale) => 100 - (100 * (end - at)) / span;

function Trace({
  samples,
  read,
  scale,
  kind,
}: {
  samples: readonly Sample[];
  read(sample: Sample): number | undefined;
  scale: Scale;
  kind: string;
}) {
  const runs: Sample[][] = [];
  for (const [index, sample] of samples.entries()) {
    if (read(sample) === undefined) continue;
    const before = samples[index - 1];
    if (before === undefined || read(before) === undefined || sample.at - before.at > GAP_MS) runs.push([]);
    runs.at(-1)!.push(sample);
  }
  const x = ({ at }: Sample) => across(at, scale).toFixed(2);
  const line = (run: Sample[]) =>
    `M${run.map((it) => `${x(it)} ${(99 - (98 * read(it)!) / scale.top).toFixed(2)}`).join('L')}`;
  return (
    <g class={kind}>
      <path class="area" d={runs.map((run) => `${line(run)}V100H${x(run[0]!)}Z`).join('')} />
      <path class="line" d={runs.map(line).join('')} />
    </g>
  );
}

export function Sparkline({ samples }: { samples: readonly Sample[] }) {
  const total = ({ reads, changes }: Sample) => reads + changes;
  return (
    <svg class="sparkline" viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
      <Trace samples={samples} read={total} scale={scaleOf(samples, samples.map(total), 1)} kind="changes" />
    </svg>
  );
}

interface ChartProps {
  readonly title: string;
  /** The figure of the moment. */
  readonly headline: string | undefined;
  readonly unit?: string;
  readonly samples: readonly Sample[];
  readonly series: readonly Series[];
  /** The axis reaches at least this, so that noise does not look like an event. */
  readonly least: number;
  readonly text: (value: number) => string;
}

export function Chart({ title, headline, unit, samples, series, least, text }: ChartProps) {
  const [pointer, setPointer] = useState<number>();
  const values = samples.flatMap((sample) => series.flatMap(({ of }) => sample[of] ?? []));
  const scale = scaleOf(samples, values, least);
  const distance = ({ at }: Sample) => Math.abs(across(at, scale) - pointer!);
  const pointed = pointer === undefined ? undefined : samples.toSorted((a, b) => distance(a) - distance(b))[0];
  const shown = pointed ?? (headline === undefined ? undefined : samples.at(-1));
  const peak = `${title} over the last ${duration(scale.span)}: ${values.length > 0 ? `at most ${text(Math.max(...values))}` : 'unknown'}`;
  return (
    <section class="panel chart" aria-label={title}>
      <div class="chart-head">
        <div>
          <h2>{title}</h2>
          <p class="figure">
            {headline ?? '–'} {headline && unit && <small>{unit}</small>}
          </p>
        </div>
        <ul class="legend">
          {pointed && <li class="plain">{clock(pointed.at)}</li>}
          {series.map(({ of, label }) => (
            <li key={of} class={of}>
              {label} {shown?.[of] !== undefined && <b>{text(shown[of])}</b>}
            </li>
          ))}
        </ul>
      </div>
      <div class="plot">
        <div class="y-axis" aria-hidden="true">
          <span>{text(scale.top)}</span>
          <span>{text(scale.top / 2)}</span>
          <span>0</span>
        </div>
        <svg
          viewBox="0 0 100 100"
          preserveAspectRatio="none"
          role="img"
          aria-label={peak}
          onPointerMove={({ clientX, currentTarget }) => {
            const { left, width } = currentTarget.getBoundingClientRect();
            setPointer((100 * (clientX - left)) / width);
          }}
          onPointerLeave={() => setPointer(undefined)}
        >
          <path class="grid" d="M0 1H100M0 50H100M0 99H100" />
          {series.map(({ of }) => (
            <Trace key={of} samples={samples} read={(sample) => sample[of]} scale={scale} kind={of} />
          ))}
          {pointed && <path class="cursor" d={`M${across(pointed.at, scale)} 0V100`} />}
        </svg>
        <div class="x-axis" aria-hidden="true">
          <span>{duration(scale.span)} ago</span>
          <span>now</span>
        </div>
      </div>
    </section>
  );
}
