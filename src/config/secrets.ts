import { CONNECTION } from './connector/connection.ts';
import { plainName } from './connector/identity.ts';
import { quote } from './options/entries.ts';
import { namesOf, type Option } from './options/option.ts';
import type { Problem } from './problem.ts';
import { holdsSecret, isSecretName, PLACEHOLDER, URL_PASSWORD } from './secret-names.ts';
import type { RawConfig } from './sources.ts';

export const MASK = '********';

function mask(name: string, value: string): string {
  // A placeholder only says where the secret is.
  if (value.replace(PLACEHOLDER, '').trim() === '') return value;
  if (isSecretName(name) || value.includes('PRIVATE KEY-----')) return MASK;
  return value.replace(URL_PASSWORD, `$1${MASK}`);
}

/** A config that is safe to show. */
export function maskSecrets(raw: RawConfig): RawConfig {
  return Object.fromEntries(Object.entries(raw).map(([name, value]) => [name, mask(name, value)]));
}

function valuesWhere(raw: RawConfig, test: (name: string) => boolean): string[] {
  const values = Object.entries(raw).flatMap(([name, value]) => (test(plainName(name.trim())) ? [value.trim()] : []));
  return [...new Set(values.filter((value) => value !== '').map((value) => value.replace(URL_PASSWORD, '$1')))].sort();
}

function valuesOf(raw: RawConfig, option: Option): string[] {
  const values = valuesWhere(raw, (name) => namesOf(option).includes(name));
  return values.length === 0 ? [option.default ?? ''] : values;
}

/** Where a config would send the secret of that name. */
function destination(raw: RawConfig, secretName: string): string {
  const name = plainName(secretName);
  const database = [valuesOf(raw, CONNECTION.options.host), valuesOf(raw, CONNECTION.options.port)];
  if (name === 'password' || name.startsWith('database.')) return JSON.stringify(database);
  const converter = /^(?:key|value)\.converter\./.exec(name)?.[0];
  const isAddress = (other: string) =>
    converter === undefined
      ? /(?:bootstrap\.servers|url|uri|host|hosts)$/i.test(other) && !other.includes('.converter.')
      : other === `${converter}schema.registry.url`;
  return JSON.stringify(valuesWhere(raw, isAddress));
}

/**
 * Puts the stored secret back wherever `next` has its mask. If the address that the secret is sent to has changed,
 * it must be typed again: otherwise whoever may edit a config could have the secret sent to their own server.
 */
export function restoreSecrets(
  next: RawConfig,
  stored: RawConfig | undefined,
): { config: RawConfig; problems: Problem[] } {
  const problems: Problem[] = [];
  const restore = (name: string, value: string): string => {
    if (value !== MASK && !value.includes(`:${MASK}@`)) return value;
    const kept = stored !== undefined && Object.hasOwn(stored, name) ? stored[name] : undefined;
    const isKept = kept !== undefined && mask(name, kept) === value;
    if (!isKept && !holdsSecret(name, value)) return value;
    if (isKept && destination(next, name) === destination(stored!, name)) return kept;
    const fault = isKept ? 'the address that its secret is sent to has changed' : 'no such secret is stored';
    problems.push({
      option: name,
      message: `Option ${quote(name)} is masked, and ${fault}.`,
      remedy: 'Type the secret again.',
    });
    return value;
  };
  return {
    config: Object.fromEntries(Object.entries(next).map(([name, value]) => [name, restore(name, value)])),
    problems,
  };
}
