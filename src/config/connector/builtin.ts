import { type OptionGroup, type Options, optionGroup, type ValuesOf } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';

/** What stands in for a Java class: its options, and how they become settings. */
export interface Builtin<Settings> {
  readonly group: OptionGroup;
  read(reader: OptionReader): Settings;
}

export function builtin<const Members extends Options, const Settings>(
  title: string,
  options: Members,
  build: (values: ValuesOf<Members>, reader: OptionReader, options: Members) => Settings,
): Builtin<Settings> {
  const group = optionGroup(title, options);
  return { group, read: (reader) => build(reader.read(group), reader, options) };
}
