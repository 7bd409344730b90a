import type { Files } from '../sources.ts';
import { BadValue, type Option } from './option.ts';
import type { OptionReader } from './option-reader.ts';

interface StoreSource {
  readonly option: Option;
  readonly value: string | undefined;
  readonly passwords: readonly Option[];
  readonly files: Files;
}

async function bytesOf(value: string, files: Files): Promise<Buffer> {
  if (value.includes('-----BEGIN ')) return Buffer.from(value);
  try {
    return await files.read(value.replace(/^file:(?:\/\/)?/, ''));
  } catch {
    throw new BadValue('cannot be read', 'Check the path and its permissions on every worker.');
  }
}

/** Opens the trust or key store that `option` gives as `value`: a path, a `file:` URL, or PEM text. */
export async function openStore<Material>(
  reader: OptionReader,
  source: StoreSource,
  open: (bytes: Buffer) => Promise<Material>,
): Promise<Material | undefined> {
  if (source.value === undefined) {
    reader.idle(source.passwords, `without ${source.option.name}`);
    return undefined;
  }
  try {
    return await open(await bytesOf(source.value, source.files));
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    reader.refuse(source.option, `gives a store that ${error.message}`, error.remedy);
    return undefined;
  }
}
