import { plainName } from './connector/identity.ts';
import { type ConnectType, defaultOf, namesOf, type Option } from './options/option.ts';
import { text } from './options/value-types.ts';
import type { Plugin } from './plugins.ts';
import { describeProblem, type Problem } from './problem.ts';
import { maskSecrets } from './secrets.ts';
import type { RawConfig } from './sources.ts';

/** An option's definition, in Connect's shape. */
export interface KeyInfo {
  readonly name: string;
  readonly type: ConnectType;
  readonly required: boolean;
  readonly default_value: string | null;
  readonly importance: 'HIGH' | 'MEDIUM' | 'LOW';
  readonly documentation: string;
  readonly group: string;
  readonly order_in_group: number;
  readonly width: 'SHORT' | 'MEDIUM' | 'LONG';
  readonly display_name: string;
  readonly dependents: readonly string[];
}

export interface OptionReport {
  readonly definition: KeyInfo;
  readonly value: {
    readonly name: string;
    readonly value: string | null;
    readonly recommended_values: readonly string[];
    readonly errors: readonly string[];
    readonly visible: boolean;
  };
}

/** The body of Connect's validate route. */
export interface ValidationReport {
  readonly name: string;
  readonly error_count: number;
  readonly groups: readonly string[];
  readonly configs: readonly OptionReport[];
}

interface Placed {
  readonly option: Option;
  readonly group: string;
}

/** Families such as `column.mask.with.<n>.chars` have no one name for a form to show. */
function placedOptions(plugin: Plugin): Placed[] {
  return plugin.groups
    .flatMap(({ title, options }) => Object.values(options).map((option) => ({ option, group: title })))
    .filter(({ option }) => !option.name.includes('<'));
}

function define(plugin: Plugin, placed: readonly Placed[]): KeyInfo[] {
  const counts = new Map<string, number>();
  return placed.map(({ option, group }) => {
    counts.set(group, (counts.get(group) ?? 0) + 1);
    const words = option.name.replace(/[._-]/g, ' ');
    const { connectType } = option.type;
    return {
      name: option.name,
      type: connectType,
      required: option.required ?? false,
      default_value: defaultOf(option, plugin.dialect) || null,
      importance: option.importance ?? (option.required ? 'HIGH' : 'LOW'),
      documentation: option.help,
      group,
      order_in_group: counts.get(group)!,
      width: connectType === 'LIST' || connectType === 'CLASS' ? 'LONG' : connectType === 'STRING' ? 'MEDIUM' : 'SHORT',
      display_name: words.charAt(0).toUpperCase() + words.slice(1),
      dependents: [],
    };
  });
}

export function keyInfos(plugin: Plugin): KeyInfo[] {
  return define(plugin, placedOptions(plugin));
}

/** Every definition with its value and its errors. A problem with any other name gets a definition of its own. */
export function validationReport(plugin: Plugin, raw: RawConfig, problems: readonly Problem[]): ValidationReport {
  const declared = placedOptions(plugin);
  const known = new Set(declared.flatMap(({ option }) => namesOf(option)));
  const others = [...new Set(problems.map(({ option }) => plainName(option)))]
    .filter((name) => !known.has(name))
    .map((name) => ({ option: { name, type: text, help: '' }, group: 'Other' }));
  const placed = [...declared, ...others];
  const values = new Map(Object.entries(maskSecrets(raw)).map(([name, value]) => [plainName(name), value]));
  const errors = new Map<string, string[]>();
  for (const problem of problems) {
    const name = plainName(problem.option);
    errors.set(name, [...(errors.get(name) ?? []), describeProblem(problem)]);
  }
  const configs = define(plugin, placed).map((definition, index) => {
    const { option } = placed[index]!;
    const names = namesOf(option);
    return {
      definition,
      value: {
        name: option.name,
        // A misspelt name may hold a secret.
        value:
          index >= declared.length
            ? null
            : (names.map((name) => values.get(name)).find((value) => value !== undefined) ?? definition.default_value),
        recommended_values: option.type.choices ?? [],
        errors: names.flatMap((name) => errors.get(name) ?? []),
        visible: true,
      },
    };
  });
  return {
    name: plugin.class,
    error_count: problems.length,
    groups: [...new Set(placed.map(({ group }) => group))],
    configs,
  };
}
