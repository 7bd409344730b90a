import type { RawConfig } from '../sources.ts';
import { decodeText, MalformedInputError } from './text.ts';

export const COMMENT_LINE = /^\s*[#!]/;

const ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' };

function endsInEscape(text: string): boolean {
  let start = text.length;
  while (text[start - 1] === '\\') start--;
  return (text.length - start) % 2 === 1;
}

function* logicalLines(text: string): Generator<{ line: string; number: number }> {
  const lines = text.split(/\r\n?|\n/);
  for (let index = 0; index < lines.length; index++) {
    const number = index + 1;
    let part = lines[index]!.trim();
    if (part === '' || COMMENT_LINE.test(part)) continue;
    let line = '';
    // Java would take a backslash before a stray space for an escaped space, and cut the value short.
    while (endsInEscape(part)) {
      line += part.slice(0, -1);
      part = lines[++index]?.trim() ?? '';
    }
    line += part;
    if (line !== '') yield { line, number };
  }
}

function unescapeText(text: string, number: number): string {
  return text.replace(/\\(u[0-9a-fA-F]{4}|.)/gs, (_, escaped: string) => {
    if (escaped === 'u') {
      throw new MalformedInputError(
        `Line ${number} has a \\u without four hexadecimal digits.`,
        'Write each backslash twice, or use forward slashes in a path.',
      );
    }
    return escaped.length > 1
      ? String.fromCharCode(Number.parseInt(escaped.slice(1), 16))
      : (ESCAPES[escaped] ?? escaped);
  });
}

/** Java's properties syntax, less the spaces at a line's end. Of two lines for one name the later counts. */
export function parseProperties(text: string): RawConfig {
  const entries: [string, string][] = [];
  for (const { line, number } of logicalLines(text)) {
    let end = 0;
    while (end < line.length && !/[\s=:]/.test(line[end]!)) end += line[end] === '\\' ? 2 : 1;
    const value = line.slice(end).replace(/^\s*[=:]?\s*/, '');
    entries.push([unescapeText(line.slice(0, end), number), unescapeText(value, number)]);
  }
  return Object.fromEntries(entries);
}

/** Throws `MalformedInputError`. */
export function decodeProperties(bytes: Buffer): RawConfig {
  return parseProperties(decodeText(bytes, COMMENT_LINE));
}
