import { DdlProblem } from './ddl-problem.ts';
import type { ServerTraits } from './server-traits.ts';
import type { EncodingSpec } from './sql/syntax.ts';

/** A character set and collation, in the form that tables, columns and databases keep. */
export interface Encoding {
  readonly charset: string;
  /** Absent when it is the character set's default. */
  readonly collation?: string;
}

export function canonicalName(name: string): string {
  return name.toLowerCase().replace(/^utf8(?=_|$)/, 'utf8mb3');
}

function charsetTraits(charset: string, traits: ServerTraits) {
  return traits.charsets.get(charset) ?? (charset === 'utf8mb3' ? traits.charsets.get('utf8') : undefined);
}

export function maxBytesPerCharacter(charset: string, traits: ServerTraits): number {
  const maxBytes = charset === 'binary' ? 1 : charsetTraits(charset, traits)?.maxBytes;
  if (maxBytes === undefined) throw new DdlProblem(`the server has no character set "${charset}"`);
  return maxBytes;
}

/** A collation's name begins with its character set's. */
export function encodingOfCollation(name: string, traits: ServerTraits): Encoding {
  const collation = canonicalName(name);
  const charset = collation.split('_', 1)[0]!;
  const isDefault =
    collation === 'binary' || collation === canonicalName(charsetTraits(charset, traits)?.defaultCollation ?? '');
  return isDefault ? { charset } : { charset, collation };
}

export function binaryCollationOf(charset: string, traits: ServerTraits): Encoding {
  return charset === 'binary' ? { charset } : encodingOfCollation(`${charset}_bin`, traits);
}

/**
 * What CHARACTER SET and COLLATE come to. `current` holds when both are left out, and `parent` is what CHARACTER SET
 * DEFAULT means. They are asked for only when needed, since a database's default may not be known.
 */
export function resolveEncoding(
  spec: EncodingSpec,
  traits: ServerTraits,
  current: () => Encoding,
  parent: () => Encoding = current,
): Encoding {
  const base = (): Encoding => {
    if (spec.charset === undefined) return current();
    return spec.charset === 'default' ? parent() : { charset: canonicalName(spec.charset) };
  };
  if (spec.collation === undefined) {
    const { charset, collation } = base();
    return collation === undefined ? { charset } : { charset, collation };
  }
  if (spec.collation === 'default') return { charset: base().charset };
  // MariaDB's UCA 14 collations may be named without a character set.
  const name = spec.collation.startsWith('uca1400_') ? `${base().charset}_${spec.collation}` : spec.collation;
  return encodingOfCollation(name, traits);
}

/** Text to bytes, where that takes no conversion table; otherwise undefined. */
export function encodeText(text: string, charset: string): Buffer | undefined {
  if (charset.startsWith('utf8') || charset === 'binary') return Buffer.from(text);
  if (charset === 'utf16le') return Buffer.from(text, 'utf16le');
  if (charset === 'ucs2' || charset === 'utf16') return Buffer.from(text, 'utf16le').swap16();
  const portable = charset === 'latin1' ? /^[\0-\x7f\xa0-\xff]*$/ : /^[\0-\x7f]*$/;
  return charset !== 'utf32' && portable.test(text) ? Buffer.from(text, 'latin1') : undefined;
}

/** The reverse of `encodeText`. */
export function decodeText(bytes: Buffer, charset: string): string | undefined {
  const readings = [bytes.toString(), bytes.toString('latin1'), bytes.toString('utf16le')];
  if (bytes.length % 2 === 0) readings.push(Buffer.from(bytes).swap16().toString('utf16le'));
  return readings.find((text) => encodeText(text, charset)?.equals(bytes));
}
