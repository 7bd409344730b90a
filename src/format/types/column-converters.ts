import type { Column } from '../../schema/table.ts';
import { matchesAny } from '../pattern.ts';
import { BOOLEAN } from '../plan/connect-schema.ts';
import type { ColumnConverterSettings } from '../settings.ts';
import { type Conversion, readBoolean, readNumber, readSlice } from './conversion.ts';
import { isDeclaredBoolean } from './debezium-types.ts';
import { isText } from './source-type.ts';

/** What one of Debezium's supplied converters makes of the column `name`, if it takes it. */
export function customConversion(
  converter: ColumnConverterSettings,
  name: string,
  column: Column,
): Conversion | undefined {
  if (converter.kind === 'tinyint-one-to-boolean') {
    const takes =
      column.type === 'tinyint' &&
      (!converter.lengthChecker || column.length === 1 || isDeclaredBoolean(column)) &&
      (converter.selector === undefined || matchesAny(converter.selector, name));
    return takes ? { schema: BOOLEAN, convert: readBoolean } : undefined;
  }
  if (column.type === 'tinyint' && matchesAny(converter.booleans, name)) {
    return { schema: { type: 'int16' }, convert: (row, index) => Number(readNumber(row, index) > 0) };
  }
  if ((column.type === 'float' || column.type === 'double') && matchesAny(converter.reals, name)) {
    return { schema: { type: converter.treatRealAsDouble ? 'float64' : 'float32' }, convert: readNumber };
  }
  if (isText(column) && matchesAny(converter.strings, name)) {
    const parameters = { '__debezium.source.column.character_set': column.charset ?? '' };
    return { schema: { type: 'string', parameters }, convert: readSlice };
  }
  return undefined;
}
