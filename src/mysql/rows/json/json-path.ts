import { Malformed } from '../row-errors.ts';

/** A member's name, as its UTF-8 bytes read as Latin-1; or an array's cell, where -1 is the last. */
export type PathLeg = string | number;

const LEG = /\s*(?:\.\s*(?:("(?:[^"\\]|\\.)*")|([^\s.["]+))|\[\s*(?:(\d+)|last(?:\s*-\s*(\d+))?)\s*\])/sy;

/** The path of a JSON diff, which has no wildcards: `$.a[2]."b c"[last-1]`. */
export function parsePath(bytes: Buffer): PathLeg[] {
  const text = bytes.toString();
  if (!text.startsWith('$')) throw new Malformed('a JSON diff has a malformed path');
  const legs: PathLeg[] = [];
  for (LEG.lastIndex = 1; LEG.lastIndex < text.length; ) {
    const match = LEG.exec(text);
    if (match === null) throw new Malformed('a JSON diff has a malformed path');
    const [, quoted, bare, cell, fromLast = '0'] = match;
    const name = quoted === undefined ? bare : unquote(quoted);
    if (name !== undefined) legs.push(Buffer.from(name).toString('latin1'));
    else legs.push(cell === undefined ? -1 - Number(fromLast) : Number(cell));
  }
  return legs;
}

export function unquote(quoted: string): string {
  if (!quoted.includes('\\')) return quoted.slice(1, -1);
  try {
    return JSON.parse(quoted);
  } catch {
    throw new Malformed('a JSON name has a malformed escape');
  }
}
