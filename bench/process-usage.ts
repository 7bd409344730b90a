import { readFileSync, writeFileSync } from 'node:fs';

const TICKS_PER_SECOND = 100;
// Counted from the field after the command's name in /proc/<pid>/stat.
const USER_TICKS_FIELD = 11;
const SYSTEM_TICKS_FIELD = 12;
const RESET_PEAK = '5';

/** User and system time of all the process's threads so far. */
export function cpuSeconds(pid: number): number {
  const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return (Number(fields[USER_TICKS_FIELD]) + Number(fields[SYSTEM_TICKS_FIELD])) / TICKS_PER_SECOND;
}

export function peakMegabytes(pid: number): number {
  const [, kilobytes] = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))!;
  return Number(kilobytes) / 1024;
}

/** Lowers the recorded peak to the process's present resident set. */
export function forgetPeak(pid: number): void {
  writeFileSync(`/proc/${pid}/clear_refs`, RESET_PEAK);
}
