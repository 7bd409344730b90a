import { TailraceError } from '../../errors.ts';
import { type Column, qualifiedName, type Table } from '../../schema/table.ts';
import type { Warnings } from '../../warnings.ts';
import { REPAIR_COMMAND } from '../../warnings.ts';
import { qualifiedColumn } from '../column-selection.ts';
import { matchesAny } from '../pattern.ts';
import { CONNECT_TIME, CONNECT_TIMESTAMP, type Datum, keep, type Schema, textOf } from '../plan/connect-schema.ts';
import type { Read, Value } from '../plan/value.ts';
import type { ColumnMask, FormatContext, FormatSettings, TypeSettings } from '../settings.ts';
import { customConversion } from './column-converters.ts';
import { defaultRow } from './column-default.ts';
import { applyMask, isMaskable } from './column-masks.ts';
import type { ColumnContext, Conversion } from './conversion.ts';
import { debeziumConversion } from './debezium-types.ts';
import { flinkConversion } from './flink-types.ts';
import { sourceLength, sourceTypeName } from './source-type.ts';

export type Image = 'before' | 'after';

const SOURCE_COLUMN = '__debezium.source.column.';

/** Debezium pads the fraction of a TIMESTAMP's value, but not that of its default. */
function shortestInstant(schemaName: string | undefined, datum: Datum): Datum {
  if (datum === null || schemaName !== 'io.debezium.time.ZonedTimestamp') return datum;
  return textOf(datum).replace(/(?:\.0+|(\.\d*[1-9])0+)Z$/, '$1Z');
}

/** The decimal digits that a double always holds. */
const DOUBLE_DIGITS = 15;

/** Whether the field's type is too coarse to tell all of the column's values apart. */
function mergesValues({ type, length }: Column, schema: Schema): boolean {
  if (schema.type === 'boolean') return type !== 'bit';
  if (schema.name === CONNECT_TIME || schema.name === CONNECT_TIMESTAMP) return (length ?? 0) > 3;
  if (type === 'decimal') return schema.type === 'float64' && (length ?? 0) > DOUBLE_DIGITS;
  return type === 'double' && schema.type === 'float32';
}

/** One column of one table version, as the field of a key or a value. */
export class ColumnField implements ColumnContext {
  readonly column: Column;
  readonly settings: TypeSettings;
  readonly timeZone: string;
  readonly #table: Table;
  readonly #index: number;
  readonly #name: string;
  readonly #settings: FormatSettings;
  readonly #warnings: Warnings;
  readonly #conversion: Conversion;
  readonly #schema: Schema;
  #overflowed = false;

  constructor(table: Table, index: number, settings: FormatSettings, context: FormatContext) {
    const column = table.columns[index]!;
    this.column = column;
    this.#table = table;
    this.#index = index;
    this.#name = qualifiedColumn(table, column);
    this.#settings = settings;
    this.#warnings = context.warnings;
    this.settings = settings.types;
    this.timeZone = settings.types.timeZone ?? context.serverTimeZone;
    this.#conversion = this.#choose(this);
    // A spread would give each column's schema a hidden class of its own, which is several times its size.
    const { type, optional, name, version, doc, parameters, fields, items, plainDecimal } = this.#conversion.schema;
    this.#schema = {
      type,
      optional: column.nullable || optional,
      name,
      version,
      doc: this.#comment ?? doc,
      parameters,
      default: shortestInstant(name, this.#default()) ?? undefined,
      fields,
      items,
      plainDecimal,
    };
  }

  get optional(): boolean {
    return this.#schema.optional === true;
  }

  /** Whether it is published as it is, although a mask or a hash names it. */
  get exposed(): boolean {
    return this.#isToBeHidden && !isMaskable(this.column, this.#schema);
  }

  get masked(): boolean {
    return this.#masks.length > 0;
  }

  /** Whether values show asterisks or a hash in its place. */
  get concealed(): boolean {
    return this.#isToBeHidden && isMaskable(this.column, this.#schema);
  }

  /** As in Debezium, a key is neither masked nor given source types. */
  inKey(image: Image): Value {
    const { convert } = this.#conversion;
    const index = this.#index;
    const read: Read =
      image === 'before'
        ? ({ before }) => (before.isNull[index] === 0 ? convert(before, index) : null)
        : ({ after }) => (after.isNull[index] === 0 ? convert(after, index) : null);
    const column = mergesValues(this.column, this.#schema) ? undefined : index;
    return { schema: this.#schema, scope: 'record', read, column };
  }

  inValue(image: Image): Value {
    const { propagateSourceType, propagateSourceTypeOf } = this.#settings.columns;
    const value = this.#masks.reduce((masked, mask) => applyMask(masked, this.column, mask), this.inKey(image));
    const type = sourceTypeName(this.column);
    const propagates =
      matchesAny(propagateSourceType, this.#name) ||
      matchesAny(propagateSourceTypeOf, `${qualifiedName(this.#table)}.${type}`);
    if (!propagates) return value;
    const facts = {
      type,
      length: sourceLength(this.column),
      scale: this.column.scale,
      comment: this.#comment,
      name: this.column.name,
    };
    const parameters = { ...value.schema.parameters };
    for (const [name, fact] of Object.entries(facts))
      if (fact !== undefined) parameters[SOURCE_COLUMN + name] = String(fact);
    return { ...value, schema: { ...value.schema, parameters } };
  }

  get #masks(): ColumnMask[] {
    return this.#settings.columns.masks.filter((mask) => matchesAny(mask.columns, this.#name));
  }

  get #isToBeHidden(): boolean {
    return this.#masks.some(({ kind }) => kind !== 'truncate');
  }

  get #comment(): string | undefined {
    return this.#settings.columns.comments ? this.column.comment : undefined;
  }

  #choose(rules: ColumnContext): Conversion {
    for (const converter of rules.settings.converters) {
      const custom = customConversion(converter, this.#name, this.column);
      if (custom !== undefined) return custom;
    }
    return rules.settings.mapping === 'flink' ? flinkConversion(rules) : debeziumConversion(rules);
  }

  /** A default that the type cannot hold is left out: only a row that holds it is a failure. */
  #default(): Datum {
    const { epoch = null } = this.#conversion;
    if (this.column.default?.kind === 'now') return epoch;
    const row = defaultRow(this.column);
    if (row === undefined) return null;
    const zeroDate = () => (this.column.nullable ? null : epoch);
    const { column, settings, timeZone } = this;
    const { schema, convert } = this.#choose({
      column,
      settings,
      timeZone,
      zeroDate,
      unfit: () => null,
      noteOverflow() {},
    });
    return keep(schema, convert(row, 0));
  }

  zeroDate(): Datum {
    return this.column.nullable ? null : (this.#schema.default ?? this.#conversion.epoch!);
  }

  unfit(problem: string, remedy: string): Datum {
    const mode = this.#settings.types.onConversionFailure;
    const standIn = this.#schema.optional ? null : this.#schema.default;
    if (mode === 'fail' || standIn === undefined) {
      const lenient =
        standIn === undefined ? '' : ', or set event.converting.failure.handling.mode=warn to leave such values out';
      throw new TailraceError('ValueConversionError', `column ${this.#name} holds ${problem}.`, {
        remedy: `${remedy}, or add the column to column.exclude.list${lenient}.`,
      });
    }
    this.#warnings.markDrift({
      code: 'value-not-converted',
      table: qualifiedName(this.#table),
      subject: this.column.name,
      message: `Column ${this.#name} holds ${problem}; such values are written as ${standIn === null ? 'null' : 'its default'}.`,
      remedy: `${remedy}, and then run "${REPAIR_COMMAND}".`,
    });
    return standIn;
  }

  noteOverflow(): void {
    if (this.#overflowed) return;
    this.#overflowed = true;
    this.#warnings.raise({
      code: 'unsigned-bigint-overflow',
      table: qualifiedName(this.#table),
      subject: this.column.name,
      message: `Column ${this.#name} holds a value of 2^63 or more, which is written as a negative number.`,
      remedy: 'Set bigint.unsigned.handling.mode=precise.',
    });
  }
}
