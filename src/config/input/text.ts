import { isUtf8 } from 'node:buffer';
import { TailraceError } from '../../errors.ts';

/** The most that a config file or a request body may hold. */
export const MAX_INPUT_BYTES = 1024 * 1024;

/** A file or a request body that cannot be read as a config. It says where, and never quotes the text. */
export class MalformedInputError extends TailraceError {
  constructor(message: string, remedy: string) {
    super('MalformedInputError', message, { remedy });
  }
}

const SAVE_AS_UTF8 = 'Save it as UTF-8.';

/** A config starts with an ASCII character, so a zero byte beside it marks UTF-16 that has no byte-order mark. */
function utf16Order(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second] = bytes;
  if (second === undefined) return undefined;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return undefined;
}

function decodeUtf16(bytes: Buffer, order: string): string {
  try {
    return new TextDecoder(order, { fatal: true }).decode(bytes);
  } catch {
    throw new MalformedInputError('The text starts as UTF-16, but is cut short or damaged.', SAVE_AS_UTF8);
  }
}

function decodeBytes(bytes: Buffer, comment: RegExp | undefined): string {
  const order = utf16Order(bytes);
  if (order !== undefined) return decodeUtf16(bytes, order);
  if (!isUtf8(bytes)) {
    const lines = bytes.toString('latin1').split(/\r\n?|\n/);
    const index = lines.findIndex((line) => !comment?.test(line) && !isUtf8(Buffer.from(line, 'latin1')));
    if (index >= 0) throw new MalformedInputError(`Line ${index + 1} is not UTF-8.`, SAVE_AS_UTF8);
  }
  return bytes.toString('utf8').replace(/^\uFEFF+/, '');
}

/**
 * Reads UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page does not say which it is, so it is
 * refused, except in the lines that `comment` matches.
 */
export function decodeText(bytes: Buffer, comment?: RegExp): string {
  if (bytes.length > MAX_INPUT_BYTES) {
    throw new MalformedInputError(
      `The input has ${bytes.length} bytes, and the limit is ${MAX_INPUT_BYTES}.`,
      'Check that it is the config; a regex can stand for a long list of tables.',
    );
  }
  const text = decodeBytes(bytes, comment);
  if (text.includes('\0')) throw new MalformedInputError('The input is not UTF-8 or UTF-16 text.', SAVE_AS_UTF8);
  // DOS tools end a file with Ctrl-Z.
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}
