import { javaClass } from '../options/java-class.ts';
import { named, type Option, optionGroup } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { pattern } from '../options/pattern-types.ts';
import { list, nameList } from '../options/value-types.ts';
import type { ProviderSettings } from './worker-config.ts';

const PACKAGE = 'org.apache.kafka.common.config.provider';

export const PROVIDERS = optionGroup('Config providers', {
  names: {
    name: 'config.providers',
    type: nameList(),
    default: '',
    help: 'The providers that fill in placeholders. One named `env`, `file` or `directory` needs no class.',
  },
  kind: {
    name: 'config.providers.<name>.class',
    type: javaClass({
      [`${PACKAGE}.EnvVarConfigProvider`]: 'env',
      [`${PACKAGE}.FileConfigProvider`]: 'file',
      [`${PACKAGE}.DirectoryConfigProvider`]: 'directory',
    }),
    help: 'What the provider reads: a variable, a key of a properties file, or a whole file in a directory.',
  },
  variables: {
    name: 'config.providers.<name>.param.allowlist.pattern',
    type: pattern,
    help: "The variables that a connector's config may read. Unset, none.",
  },
  paths: {
    name: 'config.providers.<name>.param.allowed.paths',
    type: list,
    help: "The files and directories that a connector's config may read. Unset, none.",
  },
});

const KINDS = ['env', 'file', 'directory'] as const;

function readProvider(reader: OptionReader, name: string): ProviderSettings {
  const own = <Declared extends Option>(family: Declared) =>
    named(
      family,
      family.name.replace('<name>', () => name),
    );
  const { options } = PROVIDERS;
  const kind = reader.get(own(options.kind)) ?? KINDS.find((each) => each === name);
  if (kind === undefined) {
    reader.missing(own(options.kind));
    reader.within(`config.providers.${name}.`).abandon();
  }
  if (kind !== 'env') return { kind: kind ?? 'file', allowedPaths: reader.get(own(options.paths)) ?? [] };
  const variables = reader.get(own(options.variables));
  return { kind, allows: (variable) => variables?.matches(variable) ?? false };
}

export function readProviders(reader: OptionReader): Map<string, ProviderSettings> {
  return new Map(reader.get(PROVIDERS.options.names).map((name) => [name, readProvider(reader, name)]));
}
