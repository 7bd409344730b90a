import { writeFile } from 'node:fs/promises';

export type Properties = Record<string, string | number | boolean>;

export function propertiesText(properties: Properties): string {
  const escaped = (value: unknown): string => String(value).replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
  return Object.entries(properties)
    .map(([key, value]) => `${key}=${escaped(value)}\n`)
    .join('');
}

export function writeProperties(path: string, properties: Properties): Promise<void> {
  return writeFile(path, propertiesText(properties));
}
