import { createRecordFormat } from '../../format/create-record-format.ts';
import { defaultFormatSettings } from '../../format/default-settings.ts';
import type { RecordFormat } from '../../format/record-format.ts';
import type { FormatContext, FormatSettings, JsonConverterSettings } from '../../format/settings.ts';
import type { TopicWriter } from '../../kafka/record-writer.ts';
import type { Printer } from './printer.ts';

const DEFAULTS = defaultFormatSettings('tail');
const JSON_ALONE: JsonConverterSettings = {
  kind: 'json',
  schemas: false,
  decimalFormat: 'numeric',
  replaceNullWithDefault: false,
};

/** No schema comes with a line, so each value must be readable without one. */
const SETTINGS: FormatSettings = {
  ...DEFAULTS,
  keyConverter: JSON_ALONE,
  valueConverter: JSON_ALONE,
  types: { ...DEFAULTS.types, decimal: 'string', time: 'sql', unsignedBigint: 'precise' },
  tombstones: false,
  skippedOperations: [],
  schemaChanges: false,
  contextHeaders: false,
};

/** Each record's value, the envelope that a connector writes, is a line. */
export function jsonFormat(printer: Printer, context: FormatContext): Promise<RecordFormat> {
  const lines: TopicWriter = {
    append: ({ bytes, valueStart, valueEnd }) => printer.lineOf(bytes, valueStart, valueEnd),
  };
  return createRecordFormat(SETTINGS, { open: async () => lines }, context);
}
