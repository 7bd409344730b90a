import type { LogicalTableSettings } from '../../format/settings.ts';
import type { Option, ValuesOf } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { pattern } from '../options/pattern-types.ts';
import { flag, text, textOrEmpty } from '../options/value-types.ts';
import type { CompiledPattern } from '../pattern.ts';

/** Refuses a replacement that names a group which its regex lacks: Java would fail only at the first record. */
export function checkReplacement(
  reader: OptionReader,
  regex: Option<CompiledPattern>,
  replacement: Option<string>,
): void {
  if (reader.failed(regex) || reader.get(regex)?.canFill(reader.get(replacement) ?? '') !== false) return;
  reader.refuse(
    replacement,
    'names a group that its regex lacks',
    'Write $1 or ${name} for a group, and \\$ for a dollar sign.',
  );
}

/** ByLogicalTableRouter and the regex naming strategy have the same options, but for the prefix of those about the key. */
export function logicalTableOptions(keyPrefix: string) {
  return {
    regex: { name: 'topic.regex', type: pattern, required: true, help: 'The topics to reroute, matched whole.' },
    replacement: {
      name: 'topic.replacement',
      type: text,
      required: true,
      help: 'Their new topic, with `$1` for a group.',
    },
    enforceUniqueness: {
      name: `${keyPrefix}key.enforce.uniqueness`,
      type: flag,
      default: 'true',
      help: "Adds the old topic to the key, so that two tables' keys cannot collide.",
    },
    keyFieldName: {
      name: `${keyPrefix}key.field.name`,
      type: text,
      default: '__dbz__physicalTableIdentifier',
      help: "That key field's name.",
    },
    keyFieldRegex: {
      name: `${keyPrefix}key.field.regex`,
      type: pattern,
      help: 'Matches the old topic, to put only a part of it in the key.',
    },
    keyFieldReplacement: { name: `${keyPrefix}key.field.replacement`, type: textOrEmpty, help: 'That part.' },
  } as const;
}

type Declared = ReturnType<typeof logicalTableOptions>;

export function toLogicalTable(
  values: ValuesOf<Declared>,
  reader: OptionReader,
  options: Declared,
): LogicalTableSettings {
  const { regex, replacement, enforceUniqueness, keyFieldName, keyFieldRegex, keyFieldReplacement } = values;
  checkReplacement(reader, options.regex, options.replacement);
  checkReplacement(reader, options.keyFieldRegex, options.keyFieldReplacement);
  if (keyFieldRegex === undefined) reader.idle([options.keyFieldReplacement], `without ${options.keyFieldRegex.name}`);
  else if (keyFieldReplacement === undefined)
    reader.missing(options.keyFieldReplacement, `beside ${options.keyFieldRegex.name}`);
  if (!enforceUniqueness) {
    const reason = `while ${options.enforceUniqueness.name} is false`;
    reader.idle([options.keyFieldName, options.keyFieldRegex, options.keyFieldReplacement], reason);
  }
  const keyField = keyFieldRegex && { regex: keyFieldRegex, replacement: keyFieldReplacement ?? '' };
  return { regex, replacement, enforceUniqueness, keyFieldName, keyField };
}
