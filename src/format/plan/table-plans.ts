import { TailraceError } from '../../errors.ts';
import { qualifiedName, type Table } from '../../schema/table.ts';
import { keyColumns, valueColumns } from '../column-selection.ts';
import { adjustFieldName, adjustSchemaName, physicalTableId, sanitizeTopic, tableTopic } from '../names.ts';
import type { FormatContext, FormatSettings } from '../settings.ts';
import { ColumnField, type Image } from '../types/column-field.ts';
import { headerText } from '../writers/java-text.ts';
import type { ChangeEvent } from './change-event.ts';
import { BOOLEAN, INT64, optional, STRING } from './connect-schema.ts';
import type { RecordPlan } from './record-plan.ts';
import { contextHeaders, fineTimes, sourceInfo } from './source-info.ts';
import { absent, constant, evaluate, type Field, perBatch, perRecord, struct, type Value } from './value.ts';

export type Operation = 'r' | 'c' | 'u' | 'd' | 't';

const MAX_KEY_TEXT = 200;

const TRANSACTION = struct(
  { name: 'event.block', version: 1, optional: true },
  [
    ['id', perRecord(STRING, (event) => event.transactionId!)],
    ['total_order', perRecord(INT64, (event) => event.totalOrder)],
    ['data_collection_order', perRecord(INT64, (event) => event.tableOrder)],
  ],
  perRecord(BOOLEAN, (event) => event.transactionId ?? null),
);

/** The plans of one table version's records, as Debezium makes them before any transform. */
export class TablePlans {
  readonly keyColumns: readonly number[];
  readonly valueColumns: readonly number[];
  readonly #table: Table;
  readonly #settings: FormatSettings;
  readonly #context: FormatContext;
  readonly #columns = new Map<number, ColumnField>();
  readonly #topic: string;
  readonly #keys: Readonly<Record<Image, Value | undefined>>;
  readonly #rows: Readonly<Record<Image, Value>>;

  constructor(table: Table, settings: FormatSettings, context: FormatContext) {
    this.#table = table;
    this.#settings = settings;
    this.#context = context;
    this.keyColumns = keyColumns(table, settings.columns, context.keepsNullableKey);
    this.valueColumns = valueColumns(table, settings.columns);
    for (const index of new Set([...this.keyColumns, ...this.valueColumns])) {
      this.#columns.set(index, new ColumnField(table, index, settings, context));
    }
    const topic = tableTopic(settings.topics, table);
    const naming = settings.topics.regexNaming;
    this.#topic = sanitizeTopic(naming?.regex.replace(topic, naming.replacement) ?? topic);
    this.#keys = { before: this.#key('before'), after: this.#key('after') };
    this.#rows = { before: this.#row('before'), after: this.#row('after') };
  }

  column(index: number): ColumnField {
    return this.#columns.get(index)!;
  }

  /** With `moved`, it is half of a change of key, and a header holds the other half's key. */
  change(operation: Operation, moved = false): RecordPlan {
    const { before, after } = this.#rows;
    const table = this.#table;
    const isRead = operation === 'r';
    const value = struct({ name: this.#schemaName('Envelope'), version: 2 }, [
      ['before', operation === 'u' || operation === 'd' ? before : absent(before)],
      ['after', operation === 'd' || operation === 't' ? absent(after) : after],
      [
        'source',
        sourceInfo(
          this.#settings,
          this.#context,
          constant(STRING, table.database),
          constant(optional(STRING), table.name),
          isRead,
        ),
      ],
      ['transaction', this.#settings.transactionMetadata && !isRead ? TRANSACTION : absent(TRANSACTION)],
      ['op', constant(STRING, operation)],
      ['ts_ms', perBatch(optional(INT64), (event) => event.now)],
      ...fineTimes((event) => event.now * 1000),
    ]);
    const headers = contextHeaders(this.#settings, this.#context);
    const otherKey = this.#keys[operation === 'd' ? 'after' : 'before'];
    if (moved && otherKey !== undefined)
      headers.unshift([`__debezium.${operation === 'd' ? 'newkey' : 'oldkey'}`, otherKey]);
    const key = operation === 't' ? undefined : this.#keys[operation === 'd' ? 'before' : 'after'];
    return { topic: this.#topic, key, value, headers };
  }

  tombstone(moved: boolean): RecordPlan {
    const deletion = this.change('d', moved);
    return { ...deletion, value: undefined, deleteEnvelope: deletion.value };
  }

  /** Names a record in an error. The key is left out if the user hides any of its columns. */
  describe(operation: Operation, event: ChangeEvent): string {
    const table = `table ${qualifiedName(this.#table)}`;
    const key = this.#keys[operation === 'd' ? 'before' : 'after'];
    if (operation === 't') return `the truncation of ${table}`;
    const hidden = this.keyColumns.some((index) => this.column(index).masked || !this.valueColumns.includes(index));
    if (key === undefined || hidden) return `a row of ${table}`;
    try {
      return `the row of ${table} with key ${headerText(key.schema, evaluate(key, event)).slice(0, MAX_KEY_TEXT)}`;
    } catch {
      // The failure that is being described may lie in the key itself.
      return `a row of ${table}`;
    }
  }

  #schemaName(suffix: string): string {
    return adjustSchemaName(`${this.#topic}.${suffix}`, this.#settings.schemaNameAdjustment);
  }

  #fields(indexes: readonly number[], toValue: (column: ColumnField) => Value): Field[] {
    const names = new Set<string>();
    return indexes.map((index) => {
      const field = this.column(index);
      const name = adjustFieldName(field.column.name, this.#settings.fieldNameAdjustment);
      if (names.has(name)) {
        throw new TailraceError(
          'FieldNameError',
          `two columns of ${qualifiedName(this.#table)} become the field "${name}".`,
          {
            remedy: 'Set field.name.adjustment.mode=avro_unicode, or add one of them to column.exclude.list.',
          },
        );
      }
      names.add(name);
      return [name, toValue(field)];
    });
  }

  #key(image: Image): Value | undefined {
    const fields = this.#fields(this.keyColumns, (column) => column.inKey(image));
    const { topics } = this.#settings;
    if (topics.regexNaming?.enforceUniqueness) {
      const id = physicalTableId(topics.regexNaming, tableTopic(topics, this.#table));
      fields.push([topics.regexNaming.keyFieldName, constant(STRING, id)]);
    }
    return fields.length === 0 ? undefined : struct({ name: this.#schemaName('Key') }, fields);
  }

  #row(image: Image): Value {
    const fields = this.#fields(this.valueColumns, (column) => column.inValue(image));
    return struct({ name: this.#schemaName('Value'), optional: true }, fields);
  }
}
