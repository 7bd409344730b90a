// Finds the parts of compact JSON without parsing it: `JSON.parse` would round 64-bit integers, and is slower.

const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const OPEN_LIST = 0x5b;
const CLOSE_LIST = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

/** A key or a value is not what the connector writes. */
export class UnreadableRecord extends Error {
  override readonly message = 'a record is not in the form that the connector writes.';
}

export function isObjectAt(json: Buffer, at: number): boolean {
  return json[at] === OPEN_OBJECT;
}

export function hasAt(json: Buffer, at: number, text: string): boolean {
  for (let index = 0; index < text.length; index++) if (json[at + index] !== text.charCodeAt(index)) return false;
  return true;
}

function stringEnd(json: Buffer, start: number): number {
  for (let at = start + 1; at < json.length; at++) {
    if (json[at] === QUOTE) return at + 1;
    if (json[at] === BACKSLASH) at++;
  }
  throw new UnreadableRecord();
}

/** The end of the member's value that begins at `start`. */
export function valueEnd(json: Buffer, start: number): number {
  for (let at = start, depth = 0; at < json.length; ) {
    const byte = json[at]!;
    if (depth === 0 && (byte === COMMA || byte === CLOSE_OBJECT)) return at;
    if (byte === OPEN_OBJECT || byte === OPEN_LIST) depth++;
    else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) depth--;
    at = byte === QUOTE ? stringEnd(json, at) : at + 1;
  }
  throw new UnreadableRecord();
}

/** A member's quoted name lies from `name` to the colon before `value`. */
export type MemberVisitor = (name: number, value: number, end: number) => void;

/** Visits the members of the object at `start`, and gives its end. */
export function visitMembers(json: Buffer, start: number, visit: MemberVisitor): number {
  if (!isObjectAt(json, start)) throw new UnreadableRecord();
  if (json[start + 1] === CLOSE_OBJECT) return start + 2;
  for (let at = start + 1; json[at] === QUOTE; ) {
    const colon = stringEnd(json, at);
    if (json[colon] !== COLON) break;
    const end = valueEnd(json, colon + 1);
    visit(at, colon + 1, end);
    if (json[end] === CLOSE_OBJECT) return end + 1;
    at = end + 1;
  }
  throw new UnreadableRecord();
}

export function memberName(json: Buffer, name: number, value: number): string {
  try {
    return JSON.parse(json.toString('utf8', name, value - 1)) as string;
  } catch {
    throw new UnreadableRecord();
  }
}

/** The object, with the values for which `replace` gives JSON text replaced. */
export function editMembers(json: Buffer, replace: (name: string, value: Buffer) => string | undefined): string {
  const members: string[] = [];
  visitMembers(json, 0, (name, value, end) => {
    const old = json.subarray(value, end);
    members.push(json.toString('utf8', name, value) + (replace(memberName(json, name, value), old) ?? old.toString()));
  });
  return `{${members.join(',')}}`;
}

/** FNV-1a, with Murmur3's last step so that its low bits can choose a bucket. */
export function hashOf(bytes: Buffer, start: number, end: number, seed = 0): number {
  let hash = seed ^ 0x811c9dc5;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at]!, 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}
