/** Control characters, line separators, and the marks that reorder the text around them. */
const STEERING = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
const NAMED: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
// biome-ignore lint/suspicious/noControlCharactersInRegex: colours begin with the escape character
const COLOUR = /\x1b\[\d+m/g;

const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Text from a database or a server, as one line that cannot steer the terminal. */
export function harmless(text: string): string {
  return text.replace(STEERING, (character) => NAMED[character] ?? escaped(character));
}

/** The same for a message, which keeps its lines. */
export function harmlessLines(text: string): string {
  return text.split(/\r?\n/).map(harmless).join('\n');
}

/** JSON on one line. `JSON.stringify` alone lets the C1 controls through. */
export function jsonLine(value: unknown): string {
  return `${JSON.stringify(value).replace(STEERING, escaped)}\n`;
}

export function count(value: number): string {
  return Math.round(value).toLocaleString('en-US');
}

/** `1 row`, `2,000 rows` */
export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
}

export function duration(millis: number): string {
  if (millis < 1000) return `${Math.round(millis)} ms`;
  const seconds = Math.round(millis / 1000);
  if (seconds < 60) return `${seconds} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** Lines in which the cells, coloured or not, stand in columns. */
export function aligned(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (cell: string): number => [...cell.replace(COLOUR, '')].length;
  const widths: number[] = [];
  for (const row of rows) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, widthOf(cell));
  const padded = (cell: string, at: number): string => cell + ' '.repeat(widths[at]! - widthOf(cell));
  return rows.map((row) => row.map(padded).join('  ').trimEnd());
}

/** Breaks plain text between words. */
export function wrapped(text: string, width: number): string[] {
  const most = Math.max(width, 20);
  const line = new RegExp(`\\S.{0,${most - 1}}(?= |$)|\\S{${most}}`, 'gu');
  return text.split('\n').flatMap((paragraph) => paragraph.match(line) ?? []);
}
