import type { Row } from '../../mysql/rows/row.ts';
import { dateText, timeText } from '../../mysql/rows/temporal-text.ts';
import type { Column } from '../../schema/table.ts';

const FRACTION_DIGITS = 6;

/** As the server prints it, so zero dates and a TIME of many days keep their value. A TIMESTAMP is an instant in UTC. */
export function sqlTemporalText({ type, length = 0 }: Column): (row: Row, index: number) => string {
  const cut = length === 0 ? FRACTION_DIGITS + 1 : FRACTION_DIGITS - length;
  const clock = (micros: number): string => timeText(micros).slice(0, -cut || undefined);
  if (type === 'date') return (row, index) => dateText(row.number[index]!);
  if (type === 'time') return (row, index) => clock(row.number[index]!);
  if (type === 'datetime') return (row, index) => `${dateText(row.number[index]!)} ${clock(row.micros[index]!)}`;
  return (row, index) => {
    const [seconds, micros] = [row.number[index]!, row.micros[index]!];
    if (seconds === 0 && micros === 0) return `${dateText(0)} ${clock(0)}`;
    const fraction = clock(micros).slice('00:00:00'.length);
    return `${new Date(seconds * 1000).toISOString().replace('.000Z', fraction)}Z`;
  };
}
