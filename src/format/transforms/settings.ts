import type { Pattern } from '../pattern.ts';
import type { LogicalTableSettings, NameAdjustment } from '../settings.ts';

/** The `$Key` or `$Value` at the end of a transform's class name. */
export type Side = 'key' | 'value';

export type CastType = 'int8' | 'int16' | 'int32' | 'int64' | 'float32' | 'float64' | 'boolean' | 'string';

export type PredicateSettings =
  | { readonly kind: 'TopicNameMatches'; readonly pattern: Pattern }
  | { readonly kind: 'HasHeaderKey'; readonly name: string }
  | { readonly kind: 'RecordIsTombstone' };

export interface UnwrapSettings {
  readonly kind: 'ExtractNewRecordState';
  /**
   * What becomes of a delete, and whether its tombstone stays. By `delete.tombstone.handling.mode`: `tombstone` and
   * `delete-to-tombstone` are themselves, without it; `drop` and `rewrite` likewise; `rewrite-with-tombstone` is
   * `rewrite` with it. The old `delete.handling.mode=none` is `tombstone`, and `drop.tombstones` is the opposite flag.
   */
  readonly deletes: 'drop' | 'tombstone' | 'delete-to-tombstone' | 'rewrite';
  readonly keepTombstones: boolean;
  /** Items as the user wrote them: `name`, `struct.name` or `name:alias`. */
  readonly addFields: readonly string[];
  readonly addFieldsPrefix: string;
  readonly addHeaders: readonly string[];
  readonly addHeadersPrefix: string;
  readonly routeByField: string | undefined;
  readonly replaceNullWithDefault: boolean;
}

export interface OutboxSettings {
  readonly kind: 'EventRouter';
  readonly idField: string;
  readonly keyField: string;
  readonly payloadField: string;
  readonly timestampField: string | undefined;
  readonly schemaVersionField: string | undefined;
  readonly routeByField: string;
  readonly routeRegex: Pattern;
  readonly routeReplacement: string;
  readonly tombstoneOnEmptyPayload: boolean;
  readonly expandJsonPayload: boolean;
  readonly jsonNulls: 'ignore' | 'optional_bytes';
  readonly additionalFields: readonly {
    readonly column: string;
    readonly placement: 'header' | 'envelope' | 'partition';
    readonly alias: string;
  }[];
  readonly onMissingField: 'error' | 'ignore';
  readonly onUpdate: 'warn' | 'error' | 'fatal';
}

/** Connect's transforms of a key or a value. `replaceNullWithDefault` is false for those without that option. */
export type FieldTransformSettings = { readonly side: Side; readonly replaceNullWithDefault: boolean } & (
  | { readonly kind: 'ExtractField'; readonly path: readonly string[] }
  | { readonly kind: 'HoistField'; readonly field: string }
  | {
      readonly kind: 'ReplaceField';
      readonly include: readonly string[];
      readonly exclude: readonly string[];
      readonly renames: ReadonlyMap<string, string>;
    }
  | { readonly kind: 'MaskField'; readonly fields: readonly string[]; readonly replacement: string | undefined }
  /** Field names as the user wrote them, with any `!` or `?` at the end. */
  | {
      readonly kind: 'InsertField';
      readonly topicField: string | undefined;
      readonly partitionField: string | undefined;
      readonly timestampField: string | undefined;
      readonly staticField: { readonly name: string; readonly value: string } | undefined;
    }
  | { readonly kind: 'Cast'; readonly whole: CastType | undefined; readonly fields: ReadonlyMap<string, CastType> }
  | { readonly kind: 'Flatten'; readonly delimiter: string }
  | {
      readonly kind: 'TimestampConverter';
      readonly field: string | undefined;
      readonly target: 'string' | 'unix' | 'Date' | 'Time' | 'Timestamp';
      readonly format: string | undefined;
      readonly unixPrecision: 'seconds' | 'milliseconds' | 'microseconds' | 'nanoseconds';
    }
  | { readonly kind: 'SetSchemaMetadata'; readonly name: string | undefined; readonly version: number | undefined }
  | {
      readonly kind: 'HeaderFrom';
      readonly fields: readonly string[];
      readonly headers: readonly string[];
      readonly operation: 'move' | 'copy';
    }
);

/** `kind` is the simple name of the Java class. */
export type TransformSettings =
  | UnwrapSettings
  | OutboxSettings
  | FieldTransformSettings
  | ({ readonly kind: 'ByLogicalTableRouter'; readonly schemaNameAdjustment: NameAdjustment } & LogicalTableSettings)
  | { readonly kind: 'ReadToInsertEvent' }
  | { readonly kind: 'RegexRouter'; readonly regex: Pattern; readonly replacement: string }
  | { readonly kind: 'TimestampRouter'; readonly topicFormat: string; readonly timestampFormat: string }
  | { readonly kind: 'ValueToKey'; readonly fields: readonly string[]; readonly replaceNullWithDefault: boolean }
  | { readonly kind: 'InsertHeader'; readonly header: string; readonly literal: string }
  | { readonly kind: 'DropHeaders'; readonly headers: readonly string[] }
  /** Connect's, not Debezium's scripted one. */
  | { readonly kind: 'Filter' };

export interface TransformStep {
  /** Its name in `transforms`. */
  readonly alias: string;
  readonly transform: TransformSettings;
  readonly predicate: PredicateSettings | undefined;
  readonly negate: boolean;
}
