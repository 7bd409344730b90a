import { BOOLEAN, BYTES, decimalSchema, INT32, INT64, STRING } from '../plan/connect-schema.ts';
import { type ColumnContext, type Conversion, readBoolean, readInteger, readNumber, readSlice } from './conversion.ts';
import { debeziumConversion, decimalText, isDeclaredBoolean, setMembers, unknownLabel } from './debezium-types.ts';
import { isBinary } from './source-type.ts';
import { flinkSpatial } from './spatial-types.ts';
import { flinkTemporal } from './temporal-types.ts';

const MAX_FLINK_PRECISION = 38;

function decimal(precision: number, scale: number): Conversion {
  if (precision > MAX_FLINK_PRECISION) return { schema: STRING, convert: decimalText(scale) };
  return { schema: { ...decimalSchema(precision, scale), plainDecimal: true }, convert: readInteger };
}

/** Values that Flink's `debezium-json` format reads into the types that its MySQL source declares. */
export function flinkConversion(context: ColumnContext): Conversion {
  const { column, settings } = context;
  if (isBinary(column)) return { schema: BYTES, convert: readSlice };
  switch (column.type) {
    case 'tinyint':
      if (isDeclaredBoolean(column) || (settings.tinyintOneAsBoolean && column.length === 1 && !column.unsigned)) {
        return { schema: BOOLEAN, convert: readBoolean };
      }
      return { schema: { type: column.unsigned ? 'int16' : 'int8' }, convert: readNumber };
    case 'mediumint':
      return { schema: column.unsigned ? INT64 : INT32, convert: readNumber };
    case 'bigint':
      return column.unsigned ? decimal(20, 0) : { schema: INT64, convert: readInteger };
    case 'decimal':
      return decimal(column.length ?? 10, column.scale ?? 0);
    case 'float':
      return { schema: { type: 'float32' }, convert: readNumber };
    case 'date':
    case 'time':
    case 'datetime':
    case 'timestamp':
      return flinkTemporal(context);
    case 'set':
      return {
        schema: { type: 'array', items: STRING },
        convert: (row, index) => setMembers(column, row, index) ?? unknownLabel(context),
      };
    case 'geometry':
    case 'point':
    case 'linestring':
    case 'polygon':
    case 'multipoint':
    case 'multilinestring':
    case 'multipolygon':
    case 'geometrycollection':
      return flinkSpatial(context);
    default: {
      const { schema, convert } = debeziumConversion(context);
      return { schema: { type: schema.type, items: schema.items }, convert };
    }
  }
}
