import type { Config } from '../rest/answers.ts';

/** Flink's and older names for the options that the console has fields for. */
const ALIASES: Readonly<Record<string, readonly string[]>> = {
  'database.hostname': ['hostname'],
  'database.port': ['port'],
  'database.user': ['username'],
  'database.password': ['password'],
  'database.ssl.mode': ['database.sslMode'],
  'topic.prefix': ['database.server.name'],
};

const SECRET_NAME = /password|secret|user\.info|jaas\.config|keystore\.key$|token/i;
const URL_PASSWORD = /(:\/\/[^/:@\s]*:)[^/\s]*@/g;
const MASK = '********';
/** A single-quoted shell word, in which '\'' stands for a quote. */
const CURL_BODY = /\s(?:-d|--data(?:-raw|-binary)?|--json)[\s=]*'((?:[^']|'\\'')*)'/;

function spelling(config: Config, option: string): string {
  const names = [option, ...(ALIASES[option] ?? [])];
  return [...names, ...names.map((name) => `debezium.${name}`)].find((name) => name in config) ?? option;
}

export function optionOf(config: Config, option: string): string {
  return config[spelling(config, option)] ?? '';
}

/** An empty value removes its option. */
export function withOptions(config: Config, changes: Config): Config {
  const changed: Record<string, string> = { ...config };
  for (const [option, value] of Object.entries(changes)) {
    if (value === '') delete changed[spelling(config, option)];
    else changed[spelling(config, option)] = value;
  }
  return changed;
}

/** A name as a topic prefix. */
export const prefixFor = (name: string): string => name.trim().replace(/[^\w.-]/g, '_');

/** A config in Flink's words may leave the prefix to the connector's name. */
export function topicPrefixOf(config: Config): string {
  return optionOf(config, 'topic.prefix').trim() || prefixFor(config.name ?? '');
}

export function addressOf(config: Config): string {
  const host = optionOf(config, 'database.hostname');
  return host && `${host}:${optionOf(config, 'database.port') || 3306}`;
}

export function withSecretsHidden(config: Config): Config {
  const hide = (name: string, value: string) =>
    SECRET_NAME.test(name) || value.includes('PRIVATE KEY-----') ? MASK : value.replace(URL_PASSWORD, `$1${MASK}@`);
  return Object.fromEntries(Object.entries(config).map(([name, value]) => [name, hide(name, value)]));
}

export function creationJson({ name = '', ...config }: Config): string {
  return JSON.stringify({ name, config }, null, 2);
}

export function creationCurl(config: Config, url: string): string {
  const quoted = (word: string) => `'${word.replaceAll("'", "'\\''")}'`;
  return `curl ${quoted(url)} \\\n  -H 'Content-Type: application/json' \\\n  -d ${quoted(creationJson(config))}`;
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Takes the body of a POST, a bare config, or a curl command with either. Throws a sentence. */
export function parseConfig(text: string): Config {
  const isCurl = /^\s*curl\s/.test(text);
  const json = isCurl ? CURL_BODY.exec(text)?.[1]?.replaceAll("'\\''", "'") : text;
  if (json === undefined) throw new Error("The command has no body in single quotes, as in -d '{…}'.");
  let body: unknown;
  try {
    // A number keeps its digits where the browser tells them.
    body = JSON.parse(json, (_name, value, context?: { source?: string }) =>
      typeof value === 'number' ? (context?.source ?? value) : value,
    );
  } catch (error) {
    throw new Error(`This is not JSON: ${(error as Error).message}`);
  }
  if (!isObject(body)) throw new Error('A config is a JSON object of options.');
  if (String(body.initial_state ?? 'RUNNING').toUpperCase() !== 'RUNNING') {
    throw new Error('The console cannot give a connector an initial_state.\nRemove it, or use tailrace apply.');
  }
  const options = isObject(body.config) ? { ...body.config, name: body.name ?? body.config.name } : body;
  const given = Object.entries(options).filter(([, value]) => value !== null && value !== undefined);
  const nested = given.find(([, value]) => [value].flat().some((item) => typeof item === 'object'));
  if (nested) throw new Error(`Option "${nested[0]}" must be text, a number, a boolean or a list of these.`);
  return Object.fromEntries(given.map(([name, value]) => [name, String(value)]));
}
