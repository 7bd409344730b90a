import { convertsExactly, decodeText, encodeText, inWholeCodeUnits } from './charset-text.ts';
import type { Session } from './session.ts';
import type { Literal } from './sql/syntax.ts';

interface EncodedValue {
  readonly bytes: Buffer;
  readonly charset: string;
}

/**
 * The server converts a quoted string from the client's character set to the connection's. With an introducer such as
 * `_latin1`, it converts nothing, and takes the client's bytes to be in that set.
 */
function encodedValue(literal: Literal, session: Session): EncodedValue {
  if (literal.kind === 'bytes') return { bytes: Buffer.from(literal.hex, 'hex'), charset: literal.charset ?? 'binary' };
  const { clientCharset, connectionCharset, doubts } = session;
  const { text } = literal;
  const charset = literal.charset ?? connectionCharset;
  const writtenIn = literal.charset !== undefined || charset === 'binary' ? clientCharset : charset;
  if (text.includes('\ufffd')) doubts.push('a literal holds bytes that are not text');
  if (!convertsExactly(text, writtenIn)) doubts.push(`a literal is in ${writtenIn}`);
  return { bytes: encodeText(text, writtenIn), charset };
}

/** What a binary column makes of a literal. */
export function literalBytes(literal: Literal, session: Session): Buffer {
  return encodedValue(literal, session).bytes;
}

/** What a column in this character set makes of a literal. */
export function literalText(literal: Literal, charset: string, session: Session): string {
  if (session.serverWritten && literal.kind !== 'bytes') return literal.text;
  const value = encodedValue(literal, session);
  const isConverted = value.charset !== 'binary' && charset !== 'binary';
  const source = isConverted ? value.charset : charset;
  const text = decodeText(inWholeCodeUnits(value.bytes, source), source);
  if (![source, charset].every((it) => convertsExactly(text, it)))
    session.doubts.push(`a literal is converted to ${charset}`);
  return isConverted ? decodeText(encodeText(text, charset), charset) : text;
}
