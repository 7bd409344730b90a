import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { PROJECT_ROOT } from '../dev/build.ts';
import { chart } from './chart.ts';
import { report } from './report.ts';
import { type Entry, entryOf, writeEntries } from './results.ts';

const PAGE = join(PROJECT_ROOT, 'docs/performance.md');
const CHART = join(PROJECT_ROOT, 'docs/performance.svg');
const PUBLISHED = join(PROJECT_ROOT, 'docs/performance.json');
const FIGURES = /(<!-- figures -->).*(<!-- end of figures -->)/s;

const { args: files } = new Command('npm run bench:publish --')
  .description('Merges runs into docs/performance.json, and rewrites the figures and chart of docs/performance.md.')
  .argument('<files...>', 'written by npm run bench -- --json; for each scenario and contender the last one wins')
  .parse();

let entries: Entry[] = [];
for (const file of existsSync(PUBLISHED) ? [PUBLISHED, ...files] : files) {
  const newer = JSON.parse(readFileSync(file, 'utf8')) as Entry[];
  entries = [...entries.filter(({ scenario, contender }) => !entryOf(newer, scenario, contender)), ...newer];
}
for (const { scenario, size } of entries) {
  if (entries.some((other) => other.scenario === scenario && other.size !== size)) {
    throw new Error(`The contenders ran "${scenario}" at different sizes. Run it again for both.`);
  }
}

const page = readFileSync(PAGE, 'utf8');
if (!FIGURES.test(page)) throw new Error(`${PAGE} has lost the comments that enclose its figures.`);
const figures = `![The headline figures as bars](performance.svg)\n\n${report(entries)}`;
writeEntries(PUBLISHED, entries);
writeFileSync(CHART, chart(entries));
writeFileSync(
  PAGE,
  page.replace(FIGURES, (_, begin, end) => `${begin}\n\n${figures}\n\n${end}`),
);
console.log(`Wrote ${PAGE}, ${CHART} and ${PUBLISHED}`);
