const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const NUMBER_MARK = '\u{f8ff}';

export const exactInteger = (value) => (Number.isSafeInteger(Number(value)) ? Number(value) : BigInt(value));

const exactNumber = (digits) => (/^-?\d+$/.test(digits) ? exactInteger(digits) : Number(digits));

/** Parses JSON, and hands each number to `toNumber` as it was written. By default a long integer becomes a bigint. */
export function parseExactly(text, toNumber = exactNumber) {
  const marked = text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? token : `"${NUMBER_MARK}${token}"`));
  return JSON.parse(marked, (_, value) => (value?.[0] === NUMBER_MARK ? toNumber(value.slice(1)) : value));
}

/** A key or a value of a record: JSON, or else text. */
export function parseBytes(bytes, toNumber = exactNumber) {
  if (bytes === null) return null;
  const text = bytes.toString();
  return /^[{["]|^null$/.test(text) ? parseExactly(text, toNumber) : text;
}
