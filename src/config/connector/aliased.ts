import { named, type Option } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import type { Builtin } from './builtin.ts';

/** Reads the class at `type` under the reader's prefix, and then that class's own options. */
export function readBuiltin<Settings>(reader: OptionReader, family: Option<Builtin<Settings>>): Settings | undefined {
  const option = named(family, 'type');
  const chosen = reader.get(option);
  if (chosen !== undefined) return chosen.read(reader);
  reader.missing(option);
  reader.abandon();
  return undefined;
}

/** The names in a list such as `transforms`, each of which prefixes its own options. */
export function readAliases(reader: OptionReader, option: Option<readonly string[]>): readonly string[] {
  const aliases = reader.get(option) ?? [];
  if (new Set(aliases).size < aliases.length) reader.refuse(option, 'lists a name twice', 'Give each its own name.');
  return aliases;
}
