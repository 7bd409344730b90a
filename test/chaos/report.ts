import { ENDINGS } from './endings/endings.ts';
import { FAULTS } from './schedule.ts';

const VIOLATIONS_SHOWN = 12;
const VIOLATIONS_OF_A_KIND = 3;

export const seconds = (ms: number) => `${(ms / 1000).toFixed(1)} s`;
const row = (name: string, ...cells) => console.log(name.padEnd(48) + cells.map((it) => `${it}`.padStart(13)).join(''));
const total = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);

export function printSeed(title: string, result, elapsedMs: number) {
  const { faults, missed, violations, counts, topics, topicsAfterLoss, recoveryMs, silenceMs, evidence } = result;
  const parts = [
    `${faults.length} faults, ${total(counts.map((it) => it.records))} records, ${violations.length} violations`,
    `${topics.strict} topics judged strictly`,
    topics.healed > 0 && `${topics.healed} equal to their tables`,
    topicsAfterLoss?.healed > 0 && `${topicsAfterLoss.healed} equal again after the ending`,
    topicsAfterLoss?.healed === 0 &&
      `after the ending ${topicsAfterLoss.strict} strictly, ${topicsAfterLoss.doubted} as warned or failed, ${topicsAfterLoss.differing} differ`,
    `caught up in ${seconds(recoveryMs)}`,
    `longest silence ${seconds(silenceMs)}`,
    `${seconds(elapsedMs)} in all`,
  ];
  console.log(`${title}: ${parts.filter(Boolean).join('; ')}`);
  if (missed.length > 0) console.log(`  found nothing to hit, and were replaced: ${missed.join(', ')}`);
  const seen: Record<string, number> = {};
  const shown = violations.filter(({ kind }) => {
    seen[kind] = (seen[kind] ?? 0) + 1;
    return seen[kind] <= VIOLATIONS_OF_A_KIND;
  });
  for (const { kind, detail } of shown.slice(0, VIOLATIONS_SHOWN)) console.log(`  ${kind}: ${detail}`);
  if (evidence) console.log(`  logs, samples and records are in ${evidence}`);
}

export function printTotals(results) {
  const faults = results.flatMap((result) => result.faults);
  const counts = results.flatMap((result) => result.counts);
  const afterLoss = results.flatMap((result) => result.topicsAfterLoss ?? []);
  const tally = (some) =>
    [some, some.filter((it) => it.inSnapshot), some.filter((it) => it.inStream)].map((it) => it.length);
  row('\nFault ', 'count', 'in snapshot', 'in stream');
  for (const kind of [...Object.keys(FAULTS), ...Object.values(ENDINGS).map((ending) => ending.kind)]) {
    row(kind, ...tally(faults.filter((fault) => fault.kind === kind)));
  }
  row('all', ...tally(faults));
  console.log();
  row('seeds', results.length);
  for (const name of Object.keys(counts[0] ?? {})) row(name, total(counts.map((it) => it[name])));
  row('topics judged strictly', total(results.map(({ topics }) => topics.strict)));
  row('under repair, topics that ended equal', total(results.map(({ topics }) => topics.healed)));
  row('after an ending, topics repaired to equality', total(afterLoss.map(({ healed }) => healed)));
  row('after an ending, topics judged strictly', total(afterLoss.map(({ strict }) => strict)));
  row(
    'after an ending, topics warned of or failed',
    total(afterLoss.map(({ doubted, healed }) => (healed ? 0 : doubted))),
  );
  row('after an ending, topics that differ', total(afterLoss.map(({ differing }) => differing)));
  row('longest time to catch up', seconds(Math.max(0, ...results.map(({ recoveryMs }) => recoveryMs))));
  row('longest silence', seconds(Math.max(0, ...results.map(({ silenceMs }) => silenceMs))));
  row('violations', total(results.map(({ violations }) => violations.length)));
}
