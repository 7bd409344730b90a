import type { ServerTraits } from '../../schema/server-traits.ts';
import type { ConnectionPool } from '../connection-pool.ts';
import { readConversion } from './legacy-conversions.ts';
import type { Conversion } from './slots.ts';
import { UNICODE_CONVERSIONS } from './unicode-conversions.ts';

export const BINARY_COLLATION = 63;

/** Older servers say `utf8` for `utf8mb3`, in the names of collations too. */
function modernName(name: string): string {
  return name.replace(/^utf8(?=_|$)/, 'utf8mb3');
}

/** One server's character sets. A conversion table is read when a column first needs it. */
export class Charsets {
  readonly traits: ServerTraits;
  readonly #pool: ConnectionPool;
  readonly #conversions = new Map<string, Promise<Conversion | undefined>>();

  constructor(pool: ConnectionPool, traits: ServerTraits) {
    this.#pool = pool;
    this.traits = traits;
  }

  /** `undefined` for a character set that cannot be converted. */
  async conversion(charset: string): Promise<Conversion | undefined> {
    const unicode = UNICODE_CONVERSIONS.get(charset);
    if (unicode !== undefined) return unicode;
    const maxBytes = this.maxBytes(charset);
    if (maxBytes === undefined || charset === 'binary') return undefined;
    let conversion = this.#conversions.get(charset);
    if (conversion === undefined) {
      conversion = this.#read(charset, maxBytes);
      this.#conversions.set(charset, conversion);
      conversion.catch(() => this.#conversions.delete(charset));
    }
    return conversion;
  }

  /** Outside the pool's bound, because the caller may hold its last connection. */
  async #read(charset: string, maxBytes: number): Promise<Conversion | undefined> {
    const connection = await this.#pool.openDedicated();
    try {
      return await readConversion(connection, charset, maxBytes);
    } finally {
      await connection.close();
    }
  }

  maxBytes(charset: string): number | undefined {
    return this.#traitsOf(charset)?.maxBytes;
  }

  defaultCollation(charset: string): string | undefined {
    const name = this.#traitsOf(charset)?.defaultCollation;
    return name && modernName(name);
  }

  collation(id: number): { readonly name: string; readonly charset: string } | undefined {
    if (id === BINARY_COLLATION) return { name: 'binary', charset: 'binary' };
    const collation = this.traits.collations.get(id);
    return collation && { name: modernName(collation.name), charset: modernName(collation.charset) };
  }

  #traitsOf(charset: string) {
    return this.traits.charsets.get(charset) ?? this.traits.charsets.get(charset.replace('utf8mb3', 'utf8'));
  }
}
