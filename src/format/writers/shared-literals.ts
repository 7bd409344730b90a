import { createHash } from 'node:crypto';
import { Literal } from './output.ts';

const MAX_ENTRIES = 20_000;
const LONGEST_KEY = 64;

/** Literals are immutable and held weakly, so tasks can share them without affecting each other. */
const literals = new Map<string, WeakRef<Literal>>();

/** Thousands of tables have the same field names, and each of a table's operations has the same schema. */
export function sharedLiteral(bytes: Buffer): Literal {
  const key =
    bytes.length <= LONGEST_KEY
      ? `=${bytes.toString('latin1')}`
      : `#${createHash('sha256').update(bytes).digest('base64')}`;
  let literal = literals.get(key)?.deref();
  if (literal === undefined) {
    if (literals.size >= MAX_ENTRIES) literals.clear();
    literal = new Literal(bytes);
    literals.set(key, new WeakRef(literal));
  }
  return literal;
}
