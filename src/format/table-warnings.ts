import { qualifiedName, type Table } from '../schema/table.ts';
import type { NewWarning, Warning, Warnings } from '../warnings.ts';
import { chosenKeyColumns, keyColumns, valueColumns } from './column-selection.ts';
import type { ColumnSettings, FormatContext, FormatSettings } from './settings.ts';
import { ColumnField } from './types/column-field.ts';

const CODES = [
  'key-column-missing',
  'key-unmasked',
  'nullable-key',
  'column-unmasked',
  'unsigned-bigint-overflow',
] as const;

type TableWarning = NewWarning & { readonly code: (typeof CODES)[number] };

/** What the table's key does that the user is unlikely to have meant. */
function keyWarnings(definition: Table, key: readonly ColumnField[], settings: ColumnSettings): TableWarning[] {
  const table = qualifiedName(definition);
  const names = key.map(({ column }) => column.name).join(', ');
  const chosen = chosenKeyColumns(definition, settings);
  const found = key
    .filter(({ concealed }) => concealed)
    .map(
      ({ column }): TableWarning => ({
        code: 'key-unmasked',
        subject: column.name,
        message: `Column ${table}.${column.name} is unmasked in record keys.`,
        remedy: 'Choose other key columns with message.key.columns.',
      }),
    );
  if (chosen.some((matched) => matched.length === 0)) {
    const outcome = names === '' ? 'Its records have no key' : `Its records are keyed by ${names}`;
    found.push({
      code: 'key-column-missing',
      message: `message.key.columns names a column that ${table} does not have. ${outcome}.`,
      remedy: 'Correct message.key.columns.',
    });
  }
  const isUniqueKey = chosen.flat().length === 0 && definition.primaryKey.length === 0;
  if (isUniqueKey && key.some(({ column }) => column.nullable)) {
    found.push({
      code: 'nullable-key',
      message:
        `The records of ${table} are keyed by ${names}, a unique key that allows NULL. Rows with a NULL in it ` +
        'can share one record key, so deleting one of them removes them all from the topic.',
      remedy:
        'Make those columns NOT NULL, or give the table a primary key. If they never hold NULL, name them in ' +
        'message.key.columns, which keeps the key as it is.',
    });
  }
  return found;
}

function maskWarnings(table: string, published: readonly ColumnField[]): TableWarning[] {
  return published
    .filter(({ exposed }) => exposed)
    .map(({ column }) => ({
      code: 'column-unmasked',
      subject: column.name,
      message: `Column ${table}.${column.name} is published unmasked: only text can be masked.`,
      remedy: 'Leave it out with column.exclude.list, or take it out of the mask option.',
    }));
}

function isAbout(table: string, warning: Warning): boolean {
  return warning.table === table && (CODES as readonly string[]).includes(warning.code);
}

/** Makes the conditions about a table's columns and key those of this version of the table. */
export function reviewTable(definition: Table, settings: FormatSettings, context: FormatContext): void {
  const table = qualifiedName(definition);
  const { columns } = settings;
  const fieldOf = (index: number) => new ColumnField(definition, index, settings, context);
  const key = keyColumns(definition, columns, context.keepsNullableKey);
  const maybeMasked = columns.masks.length === 0 ? [] : [...new Set([...key, ...valueColumns(definition, columns)])];
  const found = [
    ...keyWarnings(definition, key.map(fieldOf), columns),
    ...maskWarnings(table, maybeMasked.map(fieldOf)),
  ];
  // A row raised this one, and it holds for as long as the column keeps its type.
  const stillOverflows = ({ code, subject }: Warning) =>
    code === 'unsigned-bigint-overflow' &&
    definition.columns.some(({ name, type, unsigned }) => name === subject && type === 'bigint' && unsigned);
  context.warnings.replace(
    (warning) => isAbout(table, warning) && !stillOverflows(warning),
    found.map((it) => ({ ...it, table })),
  );
}

/** For a table that was dropped or renamed. */
export function clearTableWarnings(warnings: Warnings, table: string): void {
  warnings.replace((warning) => isAbout(table, warning), []);
}
