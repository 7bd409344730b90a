import { optionGroup } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { choice, duration } from '../options/value-types.ts';
import type { ReconcileSettings } from '../task-settings.ts';

export const RECONCILE = optionGroup('Drift and repair', {
  mode: {
    name: 'reconcile.mode',
    type: choice(['report', 'repair', 'off']),
    default: 'report',
    help: 'What happens when a topic may have come to differ from its table. `report` raises a warning. `repair` also compares the two and publishes the differences. `off` does neither.',
  },
  intervalMs: {
    name: 'reconcile.interval.ms',
    type: duration(),
    default: '0',
    help: 'How often each table is compared with its topic, to find changes that leave no trace in the binlog; 0 is never. Each comparison reads the whole table and the whole topic.',
  },
});

/** `streams` is false for a task that ends with its snapshot. */
export function readReconcile(reader: OptionReader, streams: boolean): ReconcileSettings {
  const { options } = RECONCILE;
  const { mode, intervalMs } = reader.read(RECONCILE);
  if (mode === 'off') {
    reader.idle([options.intervalMs], 'while reconcile.mode is off');
    return { mode, intervalMs: 0 };
  }
  if (streams) return { mode, intervalMs };
  const unused = mode === 'repair' ? [options.mode, options.intervalMs] : [options.intervalMs];
  reader.idle(unused, 'on a task that ends with its snapshot');
  return { mode: 'report', intervalMs: 0 };
}
