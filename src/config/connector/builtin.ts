import { named, type Option, type OptionGroup, type Options, optionGroup, type ValuesOf } from '../options/option.ts';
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

/** Reads the class at `type` under the reader's prefix, and then that class's own options. */
export function readBuiltin<Settings>(reader: OptionReader, family: Option<Builtin<Settings>>): Settings | undefined {
  const option = named(family, 'type');
  const chosen = reader.get(option);
  if (chosen !== undefined) return chosen.read(reader);
  reader.missing(option);
  reader.abandon();
  return undefined;
}
