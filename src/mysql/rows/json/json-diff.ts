import { ByteReader } from '../byte-reader.ts';
import { ByteWriter } from '../byte-writer.ts';
import { Malformed } from '../row-errors.ts';
import { writeBinaryJson } from './binary-json.ts';
import { type PathLeg, parsePath, unquote } from './json-path.ts';
import { writeString } from './json-scalars.ts';

const REPLACE = 0;
const INSERT = 1;
const REMOVE = 2;

/** Compact JSON text, a character a byte, which is taken apart only along the paths of the diffs. */
type Node = string | Node[] | Map<string, Node>;

/** Applies a partial update, a list of `operation | path | binary value`, to a document's compact text. */
export function applyJsonDiffs(before: Buffer, diffs: Buffer, out: ByteWriter): void {
  const root: Node[] = [before.toString('latin1')];
  for (const reader = new ByteReader(diffs); !reader.done; ) {
    const operation = reader.byte();
    if (operation > REMOVE) throw new Malformed('a JSON diff has an unknown operation');
    const path = parsePath(reader.string());
    const value = operation === REMOVE ? '' : textOf(reader.string());
    let parent: Exclude<Node, string> = root;
    let slot: PathLeg = 0;
    for (const leg of path) {
      const node: Node = opened(parent, slot);
      // To a path, a value that is no array is its own only cell.
      if (!Array.isArray(node) && (leg === 0 || leg === -1)) continue;
      if (typeof node === 'string' || Array.isArray(node) !== (typeof leg === 'number')) throw misfit();
      parent = node;
      slot = Array.isArray(node) && typeof leg === 'number' && leg < 0 ? Math.max(0, node.length + leg) : leg;
    }
    if (parent === root && operation !== REPLACE) throw misfit();
    change(parent, slot, operation, value);
  }
  write(root[0]!, out);
}

function change(parent: Exclude<Node, string>, slot: PathLeg, operation: number, value: string): void {
  if (operation !== INSERT) childOf(parent, slot);
  if (!Array.isArray(parent)) {
    if (operation === REMOVE) parent.delete(String(slot));
    else parent.set(String(slot), value);
  } else if (operation === REMOVE) parent.splice(Number(slot), 1);
  else parent.splice(Number(slot), operation === INSERT ? 0 : 1, value);
}

function textOf(binary: Buffer): string {
  const out = new ByteWriter();
  writeBinaryJson(binary, 0, binary.length, true, out);
  return out.bytes.toString('latin1', 0, out.length);
}

function misfit(): Malformed {
  return new Malformed('a JSON diff does not fit the document before it');
}

function childOf(parent: Exclude<Node, string>, slot: PathLeg): Node {
  const child = Array.isArray(parent) ? parent[Number(slot)] : parent.get(String(slot));
  if (child === undefined) throw misfit();
  return child;
}

/** The child, split into its own children if it is a container. */
function opened(parent: Exclude<Node, string>, slot: PathLeg): Node {
  const child = childOf(parent, slot);
  if (typeof child !== 'string' || (child[0] !== '[' && child[0] !== '{')) return child;
  const parts = split(child);
  let node: Node = parts;
  if (child[0] === '{') {
    node = new Map();
    for (let i = 0; i < parts.length; i += 2) node.set(unquote(parts[i]!), parts[i + 1]!);
  }
  if (Array.isArray(parent)) parent[Number(slot)] = node;
  else parent.set(String(slot), node);
  return node;
}

/** A container's text, cut at its own commas and colons. */
function split(text: string): string[] {
  const parts: string[] = [];
  let start = 1;
  let depth = 0;
  let inString = false;
  for (let pos = 1; pos < text.length - 1; pos++) {
    const character = text[pos];
    if (character === '\\') pos++;
    else if (character === '"') inString = !inString;
    else if (inString) continue;
    else if (character === '[' || character === '{') depth++;
    else if (character === ']' || character === '}') depth--;
    else if (depth === 0 && (character === ',' || character === ':')) {
      parts.push(text.slice(start, pos));
      start = pos + 1;
    }
  }
  if (text.length > 2) parts.push(text.slice(start, -1));
  return parts;
}

function write(node: Node, out: ByteWriter): void {
  if (typeof node === 'string') out.ascii(node);
  else if (Array.isArray(node)) {
    out.ascii('[');
    node.forEach((cell, i) => {
      if (i > 0) out.ascii(',');
      write(cell, out);
    });
    out.ascii(']');
  } else {
    out.ascii('{');
    // The server keeps members by the length of their names, then by their bytes.
    const names = [...node.keys()].sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
    names.forEach((name, i) => {
      if (i > 0) out.ascii(',');
      writeString(Buffer.from(name, 'latin1'), 0, name.length, out);
      out.ascii(':');
      write(node.get(name)!, out);
    });
    out.ascii('}');
  }
}
