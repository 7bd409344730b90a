import type { RangeState, TableProgress } from '../../capture/progress.ts';

const BAR_WIDTH = 24;
const CELLS: Readonly<Record<RangeState, string>> = { done: '█', claimed: '▒', unread: '░' };

/** It is full only when `fraction` reaches 1. */
export function progressBar(fraction: number, width = BAR_WIDTH): string {
  const full = Math.floor(Math.min(Math.max(fraction || 0, 0), 1) * width);
  return CELLS.done.repeat(full) + CELLS.unread.repeat(width - full);
}

/** A table's key space from left to right. Each cell shows the range in which it ends. */
export function rangeBar(ranges: TableProgress['ranges'], width = BAR_WIDTH): string {
  const weightOf = ({ rows }: { readonly rows: number }): number => Math.max(rows, 1);
  const total = ranges.reduce((sum, range) => sum + weightOf(range), 0);
  let bar = '';
  let passed = 0;
  for (const range of ranges) {
    passed += weightOf(range);
    bar = bar.padEnd(Math.floor((passed * width) / total), CELLS[range.state]);
  }
  return bar.padEnd(width, CELLS.unread);
}
