import { expect } from 'vitest';
import { Batch, type Verdict } from './batch.ts';

const ROUNDS = 6;
const SEQUENCES_A_CONNECTOR = 50;
/** Alarms must not be how the test passes. Some are right: nothing tells the past of a table in an uncaptured database. */
const MOST_ALARMED_SHARE = 0.05;

const report = ({ sequence, difference, alarms }: Verdict) =>
  [`${sequence.name}: ${difference ?? 'no difference'}`, ...alarms, ...sequence.script.map((sql) => `  ${sql};`)].join(
    '\n',
  );

/** Plays seeded sequences of DDL and writes, prints the figures, and fails if records differ with no alarm. */
export async function checkSequences(file, server, { firstSeed, count }) {
  const verdicts: Verdict[] = [];
  for (let done = 0; done < count; done += SEQUENCES_A_CONNECTOR) {
    const length = Math.min(SEQUENCES_A_CONNECTOR, count - done);
    const seeds = Array.from({ length }, (_, index) => firstSeed + done + index);
    const batch = await Batch.open(file, server, seeds);
    await batch.play(ROUNDS);
    verdicts.push(...(await batch.judge()));
  }
  const sum = (of: (verdict: Verdict) => number) => verdicts.reduce((total, verdict) => total + of(verdict), 0);
  const having = (start: string) => sum(({ alarms }) => Number(alarms.some((alarm) => alarm.startsWith(start))));
  const alarmed = verdicts.filter(({ alarms }) => alarms.length > 0);
  const silent = verdicts.filter(({ difference, alarms }) => difference && alarms.length === 0);
  const changes = sum(({ sequence }) => sequence.changes.length);
  const figures =
    `${server}: ${count} sequences, ${sum(({ sequence }) => sequence.ddlCount)} DDL statements, ${changes} row images. ` +
    `The tracker was corrected in ${having('definition-corrected')}, and the task failed in ${having('failure')}. ` +
    `${alarmed.length} had a warning or a failure, of which ${alarmed.filter((it) => it.difference).length} differ. ` +
    `${silent.length} differ without one.`;
  console.log([figures, ...alarmed.map(report)].join('\n\n'));

  expect(silent.map(report).join('\n\n')).toBe('');
  expect(alarmed.length).toBeLessThanOrEqual(Math.ceil(count * MOST_ALARMED_SHARE));
  expect(changes).toBeGreaterThan(count * ROUNDS);
}
