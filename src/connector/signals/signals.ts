import type { SnapshotCommand } from '../task.ts';
import { commandError } from './snapshot-commands.ts';

/** One of Debezium's signals, from either channel. `data` is JSON text or an object. */
export interface Signal {
  readonly id: unknown;
  readonly type: unknown;
  readonly data: unknown;
}

export type SignalAction = SnapshotCommand | { readonly kind: 'log'; readonly message: string };

type Fields = Readonly<Record<string, unknown>>;

/** Throws a `SnapshotCommandError` for a signal that cannot be obeyed. */
export function actionOf(signal: Signal): SignalAction {
  const data = fieldsOf(signal.data);
  switch (signal.type) {
    case 'execute-snapshot':
      return { kind: 'start', id: String(signal.id ?? ''), tables: tablesOf(data), filters: filtersOf(data) };
    case 'stop-snapshot':
      return { kind: 'stop', tables: tablesOf(data), onDemandOnly: true };
    case 'pause-snapshot':
      return { kind: 'pause' };
    case 'resume-snapshot':
      return { kind: 'resume' };
    case 'log':
      return { kind: 'log', message: String(data.message ?? '') };
    default:
      throw commandError(
        `a signal of type ${JSON.stringify(signal.type)} is not supported.`,
        'Send execute-snapshot, stop-snapshot, pause-snapshot, resume-snapshot or log. Move the position by changing the offset.',
      );
  }
}

/** Debezium's own watermark rows, which an older table may still receive. */
export function isWatermark({ type }: Signal): boolean {
  return type === 'snapshot-window-open' || type === 'snapshot-window-close';
}

export function fieldsOf(data: unknown): Fields {
  let parsed = data ?? {};
  try {
    if (typeof data === 'string') parsed = data.trim() === '' ? {} : JSON.parse(data);
  } catch {
    // The text may hold a filter's values, so the parser's message is left out.
  }
  if (typeof parsed === 'object' && parsed !== null && !Array.isArray(parsed)) return parsed as Fields;
  throw commandError('a signal is not a JSON object.', 'Send data such as {"data-collections":["db.table"]}.');
}

function tablesOf(data: Fields): string[] {
  const tables = data['data-collections'] ?? [];
  if (Array.isArray(tables) && tables.every((table) => typeof table === 'string')) return tables;
  throw commandError('"data-collections" is not a list of strings.', 'Write it as ["db.table"].');
}

function filtersOf(data: Fields): { table: string; where: string }[] {
  const single = data['additional-condition'];
  if (typeof single === 'string') return [{ table: '.*', where: single }];
  const conditions = data['additional-conditions'] ?? [];
  return (Array.isArray(conditions) ? conditions : [conditions]).map((condition) => {
    const { 'data-collection': table, filter: where } = fieldsOf(condition);
    if (typeof table === 'string' && typeof where === 'string') return { table, where };
    throw commandError('an additional condition is incomplete.', 'Give each a "data-collection" and a "filter".');
  });
}
