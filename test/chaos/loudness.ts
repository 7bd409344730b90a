// Judges what a connector said of itself: its states and its warnings. It runs none of Tailrace's code.
import type { Doubt } from './checker.ts';

export interface Sample {
  at: number;
  /** Of the task. */
  state: string;
  trace?: string;
  warnings: { code: string; table?: string }[];
  /** The committed one: null if there is none, and absent if it could not be read. */
  offset?: Record<string, unknown> | null;
  /** The writers have stopped, and all that they wrote is published. */
  idle?: boolean;
}

/** An error with which a task may fail, from the moment of the action that can cause it. */
export interface AllowedFailure {
  since: number;
  error: RegExp;
}

/** The minute, and a few seconds for a warning to be raised and to reach the other worker. */
export const SILENCE_LIMIT_MS = 65_000;

/** The warnings that say that changes are lost, and which ones. A new snapshot mends all but the deletes. */
export const LOSS_WARNINGS: Record<string, Doubt> = { 'binlog-gap': 'deletes', 'replication-not-logged': 'changes' };

/** The warnings that explain why a task commits nothing. Others, such as `table-without-key`, stand all the time. */
const STALL_WARNINGS = [
  'no-progress',
  'retrying-without-progress',
  'kafka-throttled',
  'waiting-for-replica',
  'snapshot-stuck',
  'snapshot-holds-stream',
  'server-not-fit-for-capture',
  'replica-updates-not-logged',
];

/** The parts of an offset that change only when the stream has got further. */
const PROGRESS = ['file', 'pos', 'gtids', 'event', 'row', 'snapshot'];

/** The samples whose offset no earlier one had. Going back to an earlier offset is no progress. */
export function advances(samples: Sample[]) {
  const firstAt = new Map<string, Sample>();
  for (const sample of samples) {
    // A verdict raises the revision too, so that is progress only during a snapshot.
    const parts = sample.offset?.snapshot ? [...PROGRESS, 'tailrace_revision'] : PROGRESS;
    const place = JSON.stringify(parts.map((part) => sample.offset?.[part]));
    if (sample.offset !== undefined && !firstAt.has(place)) firstAt.set(place, sample);
  }
  return [...firstAt.values()];
}

/** The longest time for which a task with work was RUNNING, committed nothing, and had no warning that says why. */
export function longestSilence(samples: Sample[]) {
  let longest = { ms: 0, from: 0 };
  let from: number | undefined;
  const advanced = new Set(advances(samples));
  for (const sample of samples) {
    const { at, state, warnings, offset, idle } = sample;
    if (idle || state !== 'RUNNING' || warnings.some(({ code }) => STALL_WARNINGS.includes(code))) from = undefined;
    else if (offset !== undefined) {
      if (from === undefined || advanced.has(sample)) from = at;
      if (at - from > longest.ms) longest = { ms: at - from, from };
    }
  }
  return longest;
}

export const isAllowed = (allowed: AllowedFailure[], { at, trace }: { at: number; trace?: string }) =>
  allowed.some(({ since, error }) => at >= since && error.test(trace));

/** Which of its tables the connector doubts: all if its task has failed, or else those with a warning of a loss. */
export function doubtsOf({ state, warnings }: Sample, database: string, tables: string[]) {
  const doubts: Record<string, Doubt> = {};
  for (const table of tables) {
    const said = warnings.filter((it) => it.table === `${database}.${table}`).map(({ code }) => LOSS_WARNINGS[code]);
    if (state === 'FAILED' || said.includes('changes')) doubts[table] = 'changes';
    else if (said.includes('deletes')) doubts[table] = 'deletes';
  }
  return doubts;
}

/** `lossFrom` is when an action that can lose changes began, if one did. */
export function checkSamples(samples: Sample[], allowed: AllowedFailure[], lossFrom = Number.POSITIVE_INFINITY) {
  const violations: { kind: string; detail: string }[] = [];
  const time = (at: number) => new Date(at).toISOString();
  const { ms, from } = longestSilence(samples);
  if (ms > SILENCE_LIMIT_MS) {
    violations.push({
      kind: 'silent',
      detail: `RUNNING with no commit and no warning for ${ms} ms from ${time(from)}`,
    });
  }
  const failure = samples.find((sample) => sample.state === 'FAILED' && !isAllowed(allowed, sample));
  if (failure) violations.push({ kind: 'failed', detail: `at ${time(failure.at)}: ${failure.trace}` });
  const early = samples.filter(({ at }) => at < lossFrom).flatMap(({ warnings }) => warnings);
  const alarm = early.find(({ code }) => code in LOSS_WARNINGS);
  if (alarm) violations.push({ kind: 'false alarm', detail: `nothing was lost, yet it had ${JSON.stringify(alarm)}` });
  return violations;
}
