import { writeFile } from 'node:fs/promises';

/** An undefined value leaves the property out. */
export type Properties = Record<string, string | number | boolean | undefined>;

export function propertiesText(properties: Properties): string {
  const escaped = (value: unknown): string => String(value).replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
  return Object.entries(properties)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}=${escaped(value)}\n`)
    .join('');
}

export function writeProperties(path: string, properties: Properties): Promise<void> {
  return writeFile(path, propertiesText(properties));
}
