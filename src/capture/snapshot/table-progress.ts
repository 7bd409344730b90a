import type { TableProgress } from '../progress.ts';
import type { Ranges } from './ranges.ts';

/** `ranges` is absent while the table's definition is not known. */
export function tableProgress(
  table: string,
  rowsRead: number,
  rowsEstimated: number | undefined,
  ranges: Ranges<unknown> | undefined,
): TableProgress {
  const segments = ranges?.segments ?? [];
  const unread = segments.filter(({ state }) => state === 'unread').length;
  const left = (rowsEstimated ?? 0) - segments.reduce((sum, { rows }) => sum + rows, 0);
  const rowsUnread = Math.max(1, Math.round(left / Math.max(unread, 1)));
  return {
    table,
    state: ranges?.complete ? 'done' : unread === segments.length ? 'waiting' : 'reading',
    rowsRead,
    rowsEstimated,
    ranges: segments.map(({ state, rows }) => ({ state, rows: state === 'unread' ? rowsUnread : rows })),
  };
}
