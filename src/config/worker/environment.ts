import type { Environment, RawConfig } from '../sources.ts';

const PREFIX = 'CONNECT_';
const SEPARATORS = ['.', '_', '-'];

/** Kubernetes sets these for a service that is named `connect`. */
const SERVICE_LINK = /^CONNECT_(?:\w+_)?(?:SERVICE_HOST|SERVICE_PORT\w*|PORT_\d+_TCP\w*)$/;

/** Debezium's image takes these without a prefix. It requires `CONFIG_STORAGE_TOPIC`, which tells that they are meant for us. */
const UNPREFIXED: Readonly<Record<string, string>> = {
  BOOTSTRAP_SERVERS: 'bootstrap.servers',
  GROUP_ID: 'group.id',
  CONFIG_STORAGE_TOPIC: 'config.storage.topic',
  OFFSET_STORAGE_TOPIC: 'offset.storage.topic',
  STATUS_STORAGE_TOPIC: 'status.storage.topic',
  KEY_CONVERTER: 'key.converter',
  VALUE_CONVERTER: 'value.converter',
  ADVERTISED_HOST_NAME: 'rest.advertised.host.name',
  ADVERTISED_PORT: 'rest.advertised.port',
  REST_HOST_NAME: 'rest.host.name',
  REST_PORT: 'rest.port',
};

function optionName(variable: string): string {
  return variable
    .slice(PREFIX.length)
    .toLowerCase()
    .replace(/_{1,3}/g, (underscores) => SEPARATORS[underscores.length - 1]!);
}

/** `CONNECT_GROUP_ID` is `group.id`; two underscores stand for one, and three for a hyphen. */
export function optionsFromEnvironment(environment: Environment): RawConfig {
  const options = new Map<string, string>();
  if (environment.CONFIG_STORAGE_TOPIC !== undefined) {
    for (const [variable, name] of Object.entries(UNPREFIXED)) {
      if (environment[variable]) options.set(name, environment[variable]);
    }
  }
  for (const [variable, value] of Object.entries(environment)) {
    if (value === undefined || !variable.startsWith(PREFIX)) continue;
    if (!SERVICE_LINK.test(variable) && !value.startsWith('tcp://')) options.set(optionName(variable), value);
  }
  return Object.fromEntries(options);
}
