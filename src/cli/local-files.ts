import { createReadStream } from 'node:fs';
import { readFile, realpath, stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { decodeConfigFile } from '../config/input/raw-config.ts';
import { MAX_INPUT_BYTES } from '../config/input/text.ts';
import type { Files, RawConfig } from '../config/sources.ts';
import { TailraceError } from '../errors.ts';

const MAX_FILE_BYTES = 4 * 1024 * 1024;

const READ_FAULTS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file.',
  EISDIR: 'it is a directory.',
  EACCES: 'this user may not read it.',
};

/** The files that configs name. A path may come over REST, so a device or a pipe must not hold the worker up. */
export const localFiles: Files = {
  async read(path) {
    const file = await stat(path);
    if (!file.isFile()) throw new Error('it is not a regular file');
    if (file.size > MAX_FILE_BYTES) throw new Error(`it is larger than ${MAX_FILE_BYTES} bytes`);
    return readFile(path);
  },
  realPath: (path) => realpath(path),
};

/** A config file named on the command line: properties or JSON, from a file or a pipe. */
export async function readConfigFile(path: string): Promise<RawConfig> {
  try {
    // One byte past the limit is enough to have the input refused.
    return decodeConfigFile(await buffer(createReadStream(path, { end: MAX_INPUT_BYTES })));
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const remedy = error instanceof TailraceError ? error.remedy : 'Check the path.';
    throw new TailraceError('ConfigFileError', `cannot read ${path}: ${READ_FAULTS[code] ?? message}`, { remedy });
  }
}
