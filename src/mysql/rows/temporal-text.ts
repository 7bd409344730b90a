import { MICROS_A_SECOND } from './packed-temporals.ts';

function padded(value: number, width: number): string {
  return String(Math.floor(value)).padStart(width, '0');
}

export function dateText(yyyymmdd: number): string {
  return `${padded(yyyymmdd / 10_000, 4)}-${padded((yyyymmdd / 100) % 100, 2)}-${padded(yyyymmdd % 100, 2)}`;
}

/** With all six fraction digits. */
export function timeText(micros: number): string {
  const fraction = Math.abs(micros) % MICROS_A_SECOND;
  const seconds = (Math.abs(micros) - fraction) / MICROS_A_SECOND;
  const clock = `${padded(seconds / 3600, 2)}:${padded((seconds / 60) % 60, 2)}:${padded(seconds % 60, 2)}`;
  return `${micros < 0 ? '-' : ''}${clock}.${padded(fraction, 6)}`;
}
