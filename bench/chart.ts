import { compare, HEADLINE_MEASURES, higherIsBetter, type Measure } from './comparisons.ts';
import { type Entry, rounded } from './results.ts';

const MARGIN = 24;
const PANEL_WIDTH = 400;
const PANEL_HEIGHT = 92;
const NAME_WIDTH = 72;
const LONGEST_BAR = 230;
const BAR_HEIGHT = 18;
const BAR_PITCH = 24;

// It paints its own background, so it stays legible on a page whose theme differs from the system's.
const STYLE = `
  svg { --paper: #ffffff; --ink: #1f2328; --faint: #59636e; --ours: #0969da; --theirs: #9aa4af; }
  @media (prefers-color-scheme: dark) {
    svg { --paper: #0d1117; --ink: #e6edf3; --faint: #9198a1; --ours: #4493f8; --theirs: #656c76; }
  }
  text { font: 13px system-ui, sans-serif; fill: var(--ink); }
  .paper { fill: var(--paper); }
  .label { font-weight: 600; }
  .hint { font-weight: 400; fill: var(--faint); }
  .Tailrace { fill: var(--ours); }
  .Debezium { fill: var(--theirs); }
`;

function bar(name: string, row: number, value: number, longest: number): string {
  const top = 24 + row * BAR_PITCH;
  const width = Math.max(1, Math.round((LONGEST_BAR * value) / longest));
  return [
    `<text class="hint" y="${top + 14}">${name}</text>`,
    `<rect class="${name}" x="${NAME_WIDTH}" y="${top}" width="${width}" height="${BAR_HEIGHT}" rx="2"/>`,
    `<text x="${NAME_WIDTH + width + 8}" y="${top + 14}">${rounded(value)}</text>`,
  ].join('');
}

function panel(entries: Entry[], { scenario, metric, label }: Measure): string[] {
  const { tailrace, debezium } = compare(entries, scenario, metric);
  if (tailrace === undefined || debezium === undefined) return [];
  const hint = `${higherIsBetter(metric) ? 'more' : 'less'} is better`;
  const longest = Math.max(tailrace, debezium);
  const title = `<text class="label" y="14">${label} <tspan class="hint">(${hint})</tspan></text>`;
  return [title + bar('Tailrace', 0, tailrace, longest) + bar('Debezium', 1, debezium, longest)];
}

/** The headline as SVG: a pair of bars for each measure, from zero, in two columns. */
export function chart(entries: Entry[]): string {
  const panels = HEADLINE_MEASURES.flatMap((measure) => panel(entries, measure));
  const width = 2 * PANEL_WIDTH + MARGIN;
  const height = Math.ceil(panels.length / 2) * PANEL_HEIGHT + MARGIN;
  const placed = panels.map((content, index) => {
    const [x, y] = [MARGIN + (index % 2) * PANEL_WIDTH, MARGIN + Math.floor(index / 2) * PANEL_HEIGHT];
    return `<g transform="translate(${x} ${y})">${content}</g>`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" role="img" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`,
    '<title>Tailrace beside Debezium</title>',
    `<style>${STYLE}</style>`,
    `<rect class="paper" width="${width}" height="${height}" rx="8"/>`,
    ...placed,
    '</svg>\n',
  ].join('\n');
}
