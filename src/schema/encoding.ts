import { DdlProblem } from './ddl-problem.ts';
import type { ServerTraits } from './server-traits.ts';
import type { EncodingSpec } from './sql/syntax.ts';

/** A character set and collation, in the form that tables, columns and databases keep. */
export interface Encoding {
  readonly charset: string;
  /** Absent when it is the character set's default. */
  readonly collation?: string;
}

/** What decides the collation of a character set that is named without one. */
export interface EncodingRules {
  readonly traits: ServerTraits;
  /** The session's own choices: MySQL's `default_collation_for_utf8mb4`, or MariaDB's `character_set_collations`. */
  readonly defaultCollations?: readonly string[] | undefined;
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

function defaultEncoding(charset: string, { traits, defaultCollations }: EncodingRules): Encoding {
  const chosen = defaultCollations?.find((name) => canonicalName(name).startsWith(`${charset}_`));
  if (chosen !== undefined) return encodingOfCollation(chosen, traits);
  // A UCA 14 collation is a default only through the global `character_set_collations`, which this session has replaced.
  const isReplaced = defaultCollations && charsetTraits(charset, traits)?.defaultCollation.includes('_uca1400_');
  return isReplaced ? encodingOfCollation(`${charset}_general_ci`, traits) : { charset };
}

/**
 * What CHARACTER SET and COLLATE come to. `current` holds when both are left out, and `parent` is what CHARACTER SET
 * DEFAULT means. They are asked for only when needed, since a database's default may not be known.
 */
export function resolveEncoding(
  spec: EncodingSpec,
  rules: EncodingRules,
  current: () => Encoding,
  parent: () => Encoding = current,
): Encoding {
  const base = (): Encoding => {
    if (spec.charset === undefined) return current();
    return spec.charset === 'default' ? parent() : defaultEncoding(canonicalName(spec.charset), rules);
  };
  if (spec.collation === undefined) {
    const { charset, collation } = base();
    return collation === undefined ? { charset } : { charset, collation };
  }
  if (spec.collation === 'default') return defaultEncoding(base().charset, rules);
  // MariaDB's UCA 14 collations may be named without a character set.
  const name = spec.collation.startsWith('uca1400_') ? `${base().charset}_${spec.collation}` : spec.collation;
  return encodingOfCollation(name, rules.traits);
}
