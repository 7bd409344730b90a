import type { ColumnMask, ColumnSettings } from '../../format/settings.ts';
import { named, optionGroup } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { namePatterns } from '../options/pattern-types.ts';
import { flag } from '../options/value-types.ts';
import { keyColumnRules } from './table-columns.ts';

const HASHES = [
  'MD5',
  'SHA-1',
  'SHA-224',
  'SHA-256',
  'SHA-384',
  'SHA-512',
  'SHA3-224',
  'SHA3-256',
  'SHA3-384',
  'SHA3-512',
];
const MAX_MASK_LENGTH = 65_535;

export const COLUMNS = optionGroup('Columns', {
  include: {
    name: 'column.include.list',
    aliases: ['column.whitelist'],
    type: namePatterns,
    importance: 'MEDIUM',
    help: 'The columns to publish in values, as `db.table.column`. Unset, all.',
  },
  exclude: {
    name: 'column.exclude.list',
    aliases: ['column.blacklist'],
    type: namePatterns,
    importance: 'MEDIUM',
    help: 'Or the columns to leave out.',
  },
  keys: {
    name: 'message.key.columns',
    type: keyColumnRules,
    default: '',
    help: 'Record keys other than the primary key, as `db.table:column,column;…`.',
  },
  sourceTypes: {
    name: 'column.propagate.source.type',
    type: namePatterns,
    help: "Columns whose schema also gives MySQL's type, length and scale.",
  },
  sourceTypesOf: {
    name: 'datatype.propagate.source.type',
    type: namePatterns,
    help: 'The same by type, as `db.table.TYPE`.',
  },
  comments: {
    name: 'include.schema.comments',
    aliases: ['include-comments.enabled'],
    type: flag,
    default: 'false',
    help: 'Publishes the comments of tables and columns.',
  },
});

export const MASKS = optionGroup(COLUMNS.title, {
  truncate: {
    name: 'column.truncate.to.<n>.chars',
    type: namePatterns,
    help: 'Text or binary columns that are cut to n characters or bytes.',
  },
  mask: {
    name: 'column.mask.with.<n>.chars',
    type: namePatterns,
    help: 'Text columns that become n asterisks. Other types, and record keys, are never masked.',
  },
  hash: {
    name: 'column.mask.hash.[v2.]<algorithm>.with.salt.<salt>',
    type: namePatterns,
    help: `Text columns that become a salted hash, by ${HASHES.join(', ')}.`,
  },
});

function readLengthMask(reader: OptionReader, name: string): ColumnMask | undefined {
  const [, verb, digits] = /^column\.(truncate\.to|mask\.with)\.(\d+)\.chars$/.exec(name) ?? [];
  if (verb === undefined) return undefined;
  const kind = verb === 'truncate.to' ? 'truncate' : 'mask';
  const option = named(MASKS.options[kind], name);
  if (kind === 'mask' && Number(digits) > MAX_MASK_LENGTH)
    reader.refuse(option, 'asks for too long a mask', `Use at most ${MAX_MASK_LENGTH} characters.`);
  return { kind, length: Number(digits), columns: reader.get(option) ?? [] };
}

function readHashMask(reader: OptionReader, name: string): ColumnMask | undefined {
  const [, v2, written, salt] = /^column\.mask\.hash\.(v2\.)?([^.]+)\.with\.salt\.(.+)$/.exec(name) ?? [];
  if (written === undefined || salt === undefined) return undefined;
  const option = named(MASKS.options.hash, name);
  const algorithm = HASHES.find((each) => each.replace('-', '') === written.toUpperCase().replace('-', ''));
  if (algorithm === undefined) reader.refuse(option, 'names an unknown algorithm', `Use one of: ${HASHES.join(', ')}.`);
  return { kind: 'hash', algorithm: algorithm ?? '', salt, version: v2 ? 2 : 1, columns: reader.get(option) ?? [] };
}

export function readColumns(reader: OptionReader): ColumnSettings {
  const { include, exclude = [], keys, sourceTypes = [], sourceTypesOf = [], comments } = reader.read(COLUMNS);
  reader.exclusive(COLUMNS.options.include, COLUMNS.options.exclude);
  const masks = reader
    .unread('column.')
    .flatMap((rest) => readLengthMask(reader, `column.${rest}`) ?? readHashMask(reader, `column.${rest}`) ?? []);
  return {
    include,
    exclude,
    masks,
    keys,
    comments,
    propagateSourceType: sourceTypes,
    propagateSourceTypeOf: sourceTypesOf,
  };
}
