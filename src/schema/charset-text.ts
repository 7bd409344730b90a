import iconv from 'iconv-lite';

/** Where the server's name for a character set is not iconv's. */
const ICONV_NAMES = new Map([
  ['dec8', 'latin1'],
  ['eucjpms', 'eucjp'],
  ['geostd8', 'georgianps'],
  ['hp8', 'hproman8'],
  ['latin1', 'cp1252'],
  ['macce', 'maccenteuro'],
  ['ucs2', 'utf16be'],
  ['ujis', 'eucjp'],
  ['utf16', 'utf16be'],
  ['utf32', 'utf32be'],
]);
const CODE_UNIT_BYTES = new Map([
  ['ucs2', 2],
  ['utf16', 2],
  ['utf16le', 2],
  ['utf32', 4],
]);
/** The server's latin1 is Windows 1252, whose five gaps stand for themselves. */
const LATIN1_GAPS = [0x81, 0x8d, 0x8f, 0x90, 0x9d];
const BEYOND_BASIC_PLANE = /[\u{10000}-\u{10ffff}]/gu;
/** Over bytes as latin1 text: a utf8mb3 character beyond ASCII, or else one stray byte. */
const UTF8MB3_OR_STRAY = /([\xc2-\xdf][\x80-\xbf]|\xe0[\xa0-\xbf][\x80-\xbf]|[\xe1-\xef][\x80-\xbf]{2})|[\x80-\xff]/g;
const REPLACEMENT = '\ufffd';

const isUtf8 = (charset: string): boolean => charset.startsWith('utf8') || charset === 'binary';

export function holdsAllOfUnicode(charset: string): boolean {
  return ['utf8mb4', 'utf16', 'utf16le', 'utf32', 'gb18030', 'binary'].includes(charset);
}

/** What is left of a text in utf8mb3, in which servers print definitions. */
export function inBasicPlane(text: string): string {
  return text.replace(BEYOND_BASIC_PLANE, '?');
}

function iconvName(charset: string): string {
  const name = ICONV_NAMES.get(charset) ?? charset;
  return iconv.encodingExists(name) ? name : 'ascii';
}

/** As on the server, a character that the set lacks becomes `?`. Binary text is taken for UTF-8. */
export function encodeText(text: string, charset: string): Buffer {
  const held = holdsAllOfUnicode(charset) ? text : inBasicPlane(text);
  if (isUtf8(charset)) return Buffer.from(held);
  const bytes = iconv.encode(held, iconvName(charset));
  if (charset !== 'latin1') return bytes;
  for (let at = 0; at < held.length; at++) {
    if (LATIN1_GAPS.includes(held.charCodeAt(at))) bytes[at] = held.charCodeAt(at);
    else if (held[at] === REPLACEMENT) bytes.write('?', at);
  }
  return bytes;
}

/** The reverse of `encodeText`. Bytes that are no character come out as a client of the server would see them. */
export function decodeText(bytes: Buffer, charset: string): string {
  if (isUtf8(charset)) return bytes.toString();
  const text = iconv.decode(bytes, iconvName(charset), { stripBOM: false });
  if (CODE_UNIT_BYTES.has(charset)) return text;
  return text.replaceAll(REPLACEMENT, (_, at: number) =>
    charset === 'latin1' ? String.fromCharCode(bytes[at]!) : '?',
  );
}

/** Stored bytes as a SELECT gives them. In converting utf8mb3 for its client, the server makes `?` of each stray byte. */
export function selectedText(bytes: Buffer, charset: string): string {
  if (charset !== 'utf8mb3') return decodeText(bytes, charset);
  const mended = bytes.toString('latin1').replace(UTF8MB3_OR_STRAY, (_, character?: string) => character ?? '?');
  return Buffer.from(mended, 'latin1').toString();
}

/** The server fills a hexadecimal literal with leading zeros, up to whole code units. */
export function inWholeCodeUnits(bytes: Buffer, charset: string): Buffer {
  const unit = codeUnitBytes(charset);
  return Buffer.concat([Buffer.alloc((unit - (bytes.length % unit)) % unit), bytes]);
}

export function codeUnitBytes(charset: string): number {
  return CODE_UNIT_BYTES.get(charset) ?? 1;
}

/** Whether the server surely converts this text as we do. Its tables for the older sets are not quite the standard ones. */
export function convertsExactly(text: string, charset: string): boolean {
  if (isUtf8(charset) || CODE_UNIT_BYTES.has(charset) || charset === 'latin1' || charset === 'ascii') return true;
  return /^[\w ,.:-]*$/.test(text);
}
