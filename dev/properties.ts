import { writeFile } from 'node:fs/promises';

export type Properties = Record<string, string | number | boolean>;

export function writeProperties(path: string, properties: Properties): Promise<void> {
  const escaped = (value: unknown): string => String(value).replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
  const lines = Object.entries(properties).map(([key, value]) => `${key}=${escaped(value)}\n`);
  return writeFile(path, lines.join(''));
}
