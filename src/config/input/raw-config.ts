import type { RawConfig } from '../sources.ts';
import { decodeJson, isJsonObject } from './json.ts';
import { COMMENT_LINE, parseProperties } from './properties.ts';
import { decodeText, MalformedInputError } from './text.ts';

/** The most options that one config may hold. */
export const MAX_OPTIONS = 5000;

/** What the body of a POST may hold. With `tasks` and `type`, the answer of a GET can be POSTed to another cluster. */
export const CREATION_FIELDS: readonly string[] = ['name', 'config', 'initial_state', 'tasks', 'type'];

function isScalar(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
}

function toText(name: string, value: unknown): string | null {
  if (value === null) return null;
  if (isScalar(value)) return String(value);
  if (Array.isArray(value) && value.every(isScalar)) return value.join(',');
  throw new MalformedInputError(
    `The value of ${JSON.stringify(name.slice(0, 200))} is not text, a number, a boolean or a list of these.`,
    name === 'config'
      ? 'Send the options alone here, without the "name" and "config" around them.'
      : 'Write each option under its whole name, as in "database.hostname".',
  );
}

/** A JSON object's values as text, with the nulls by which a PATCH deletes. Throws `MalformedInputError`. */
export function toRawPatch(json: unknown): Readonly<Record<string, string | null>> {
  if (!isJsonObject(json)) {
    throw new MalformedInputError('The config is not a JSON object.', 'Write it as {"option": "value", …}.');
  }
  const entries = Object.entries(json);
  if (entries.length > MAX_OPTIONS) {
    throw new MalformedInputError(
      `The config has ${entries.length} options, and the limit is ${MAX_OPTIONS}.`,
      'Split it over several connectors.',
    );
  }
  return Object.fromEntries(entries.map(([name, value]) => [name.trim(), toText(name, value)]));
}

/** A JSON object's values as text; a null leaves its option unset. Throws `MalformedInputError`. */
export function toRawConfig(json: unknown): RawConfig {
  const entries = Object.entries(toRawPatch(json));
  return Object.fromEntries(entries.filter((entry): entry is [string, string] => entry[1] !== null));
}

/**
 * A config file in any of its forms: the body of a POST, a bare JSON object, or properties. A name beside the
 * config becomes its `name` option. Throws `MalformedInputError`.
 */
export function decodeConfigFile(bytes: Buffer): RawConfig {
  return decodeConnectorFile(bytes).config;
}

export interface ConnectorFile {
  readonly config: RawConfig;
  /** What the body of a POST holds beside `name` and `config`, such as `initial_state`. */
  readonly others: Readonly<Record<string, unknown>>;
}

export function decodeConnectorFile(bytes: Buffer): ConnectorFile {
  const text = decodeText(bytes, COMMENT_LINE);
  if (text.trim() === '') throw new MalformedInputError('The file is empty.', 'Check that it was written in full.');
  if (/^\s*```/.test(text))
    throw new MalformedInputError('The config is inside a Markdown fence.', 'Remove the ``` lines.');
  if (!/^\s*(?:[{[]|\/[/*])/.test(text)) return { config: toRawConfig(parseProperties(text)), others: {} };
  const json = decodeJson(bytes);
  if (!isJsonObject(json) || !isJsonObject(json.config)) return { config: toRawConfig(json), others: {} };
  const { name: given, config: options, ...others } = json;
  const config = toRawConfig(options);
  if (!isScalar(given)) return { config, others };
  const name = String(given).trim();
  if (config.name !== undefined && config.name.trim() !== name) {
    throw new MalformedInputError('The "name" inside "config" differs from the one beside it.', 'Remove one of them.');
  }
  return { config: { ...config, name }, others };
}
