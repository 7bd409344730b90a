import type { Charsets } from '../rows/charsets.ts';
import type { ColumnPlan } from '../rows/column-plan.ts';
import { decimalText } from '../rows/packed-decimal.ts';
import { MICROS_A_DAY, MICROS_A_SECOND } from '../rows/packed-temporals.ts';
import type { Row } from '../rows/row.ts';
import { dateText, timeText } from '../rows/temporal-text.ts';
import { quoteName } from '../sql-text.ts';
import type { Key } from './table-scan.ts';
import { zonedCondition } from './zoned-timestamp.ts';

export type KeyValue = Key[number];
export type Operator = '=' | '<' | '<=' | '>' | '>=';

const DAY = BigInt(MICROS_A_DAY);
const SAFE = BigInt(Number.MAX_SAFE_INTEGER);
/** A longer list of ordinals costs the server more than it saves. */
const LONGEST_IN_LIST = 1024;

/**
 * One chunk column. Its values are numbers that sort as the index does (ordinals, unscaled decimals, microseconds),
 * or the stored bytes.
 */
export class KeyPart {
  readonly plan: ColumnPlan;
  readonly name: string;
  /** Of a text column. */
  readonly collation: string | undefined;
  /** MariaDB's order of UUIDs depends on its version, and on the version that made the table. */
  readonly orderedByServer: boolean;
  /** Whether the server can look its conditions up in an index. */
  readonly indexable: boolean;
  /** Chunks go from its greatest value to its least, as a DESC index does. `TupleOrder` decides that. */
  descending = false;
  readonly #holdsBytes: boolean;
  readonly #zoned: boolean;
  /** How many values an ENUM or a SET can have, the empty one included. */
  readonly #ordinals: number | undefined;

  /** `zoned` says that the conditions will run in the user's time zone, not in UTC. */
  constructor(plan: ColumnPlan, charsets: Charsets, zoned: boolean) {
    const { column, family } = plan;
    this.plan = plan;
    this.name = quoteName(column.name);
    this.collation = family === 'text' ? (column.collation ?? charsets.defaultCollation(column.charset!)) : undefined;
    this.orderedByServer = family === 'text' || column.type === 'uuid';
    this.#holdsBytes = family === 'text' || family === 'bytes' || family === 'address';
    this.#zoned = zoned;
    const labels = column.labels?.length ?? 0;
    this.#ordinals = family === 'enum' ? labels + 1 : family === 'set' ? 2 ** labels : undefined;
    const rounds = (family === 'float' || family === 'double') && column.scale !== undefined;
    this.indexable = !rounds && (this.#ordinals ?? 0) <= LONGEST_IN_LIST;
  }

  /** An inequality on it is written as a list of values. */
  get listed(): boolean {
    return this.indexable && this.#ordinals !== undefined;
  }

  isNamed(name: string | null | undefined): boolean {
    return name?.toLowerCase() === this.plan.column.name.toLowerCase();
  }

  valueIn(row: Row): KeyValue {
    const { index, family } = this.plan;
    if (this.#holdsBytes)
      return Buffer.from(row.stored[index] ?? row.bytes[index]!.subarray(row.start[index], row.end[index]));
    const number = row.number[index]!;
    if (family === 'datetime') return BigInt(number) * DAY + BigInt(row.micros[index]!);
    if (family === 'timestamp') return number * MICROS_A_SECOND + row.micros[index]!;
    return Number.isNaN(number) ? row.big[index]! : number;
  }

  identityIn(row: Row): string {
    if (!this.#holdsBytes) {
      const value = this.valueIn(row);
      return Object.is(value, -0) ? '-0' : String(value);
    }
    const { index } = this.plan;
    return (
      row.stored[index]?.toString('latin1') ?? row.bytes[index]!.toString('latin1', row.start[index], row.end[index])
    );
  }

  condition(operator: Operator, value: KeyValue): string {
    const { family } = this.plan;
    // The zero TIMESTAMP is the same in every zone.
    if (family === 'timestamp' && this.#zoned && value !== 0) return zonedCondition(this.name, operator, Number(value));
    if (!this.indexable) {
      if (this.#ordinals !== undefined) return `CAST(${this.name} AS UNSIGNED) ${operator} ${value}`;
      // For an index range the server would round the bound to the column's scale, and clip it, so missing rows.
      return `${this.name} * 1e0 ${operator} ${this.#literal(value)}`;
    }
    if (this.#ordinals === undefined) return `${this.name} ${operator} ${this.#literal(value)}`;
    // Given a plain equality with an ordinal, MySQL no longer sees that the index is in order, and sorts.
    if (operator === '=') return `${this.name} IN (${value}, ${value})`;
    // The optimiser makes no range of an inequality on an ENUM or a SET, but it does of a list.
    const edge = Number(value) + (operator === '>' || operator === '<=' ? 1 : 0);
    const [first, count] = operator.startsWith('<') ? [0, edge] : [edge, this.#ordinals - edge];
    return count <= 0 ? 'FALSE' : `${this.name} IN (${Array.from({ length: count }, (_, i) => first + i).join(', ')})`;
  }

  /** An expression that is -1, 0 or 1, for a part that the server orders. */
  comparison(a: KeyValue, b: KeyValue): string {
    const [left, right] = [this.#literal(a), this.#literal(b)];
    if (this.collation === undefined) return `(${left} > ${right}) - (${left} < ${right})`;
    return `STRCMP(${left} COLLATE ${quoteName(this.collation)}, ${right})`;
  }

  encode(value: KeyValue): string {
    return Buffer.isBuffer(value) ? value.toString('hex') : String(value);
  }

  /** `undefined` for text that `encode` cannot have made. */
  decode(stored: string): KeyValue | undefined {
    const { family } = this.plan;
    if (this.#holdsBytes) return /^(?:[0-9a-f]{2})*$/.test(stored) ? Buffer.from(stored, 'hex') : undefined;
    if (family === 'float' || family === 'double') return Number.isFinite(Number(stored)) ? Number(stored) : undefined;
    if (!/^-?\d+$/.test(stored)) return undefined;
    return family === 'datetime' ? BigInt(stored) : narrowed(BigInt(stored));
  }

  /** Widening an integer or a string changes no bound's meaning. */
  get signature(): unknown[] {
    const { column, family, width } = this.plan;
    if (family === 'text') return [family, column.charset, this.collation];
    if (family === 'enum' || family === 'set') return [family, column.labels];
    if (family === 'integer') return [family];
    if (family === 'bytes') return [family, width];
    return [column.type, column.scale ?? 0, family === 'decimal' ? 0 : (column.length ?? 0)];
  }

  #literal(value: KeyValue): string {
    const { column, family } = this.plan;
    if (Buffer.isBuffer(value)) {
      const hex = `x'${value.toString('hex')}'`;
      // From bytes, because MariaDB stores some UUIDs whose text it casts to NULL.
      if (family === 'address') return `CAST(${hex} AS ${column.type})`;
      return family === 'text' ? `_${column.charset} ${hex}` : hex;
    }
    switch (family) {
      case 'decimal':
        return decimalText(BigInt(value), column.scale ?? 0);
      case 'float':
      case 'double':
        return Number(value).toExponential();
      case 'date':
        return `'${dateText(Number(value))}'`;
      case 'time':
        return `TIME'${timeText(Number(value))}'`;
      case 'datetime':
        return `'${dateText(Number(BigInt(value) / DAY))} ${timeText(Number(BigInt(value) % DAY))}'`;
      case 'timestamp':
        return `'${timestampText(Number(value))}'`;
      default:
        return String(value);
    }
  }
}

/** As a row holds it: a number where that is exact. */
export function narrowed(value: bigint): number | bigint {
  return value >= -SAFE && value <= SAFE ? Number(value) : value;
}

function timestampText(micros: number): string {
  const clock = micros % MICROS_A_DAY;
  const day = micros === 0 ? dateText(0) : new Date((micros - clock) / 1000).toISOString().slice(0, 10);
  return `${day} ${timeText(clock)}`;
}
