import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeJson, MAX_JSON_DEPTH } from '../../src/config/input/json.ts';
import { decodeProperties, parseProperties } from '../../src/config/input/properties.ts';
import { decodeConfigFile, MAX_OPTIONS, toRawConfig, toRawPatch } from '../../src/config/input/raw-config.ts';
import { MAX_INPUT_BYTES, MalformedInputError } from '../../src/config/input/text.ts';

const ENCODINGS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a byte-order mark': (text) => Buffer.from(`\uFEFF${text}`),
  'UTF-16LE with a byte-order mark': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'UTF-16BE with a byte-order mark': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  'bare UTF-16LE': (text) => Buffer.from(text, 'utf16le'),
  'bare UTF-16BE': (text) => Buffer.from(text, 'utf16le').swap16(),
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
};

describe.each(Object.entries(ENCODINGS))('a config in %s', (_, encode) => {
  test.each([
    ['properties', 'name=grün\n# note\nport=3306\n'],
    ['bare JSON', '{\n"name": "grün",\n"port": 3306\n}\n'],
    ['the body of a POST', '{"name": " grün ",\n"config": {"port": "3306"}}'],
  ])('is read from %s', (_, text) => {
    expect(decodeConfigFile(encode(text))).toEqual({ name: 'grün', port: '3306' });
  });
});

describe('properties', () => {
  test("follow Java's separators, escapes, comments and continuation lines", () => {
    const lines = [
      '  a = 1  ',
      'b:2',
      'c 3',
      '! note \\',
      'd=x,\\',
      '   y,\\ ',
      ' #z',
      'e\\=f=\\u00e9\\t\\\\',
      'g',
      'h=p#ss=w:rd',
      'b=4',
    ];
    expect(parseProperties(lines.join('\n'))).toEqual({
      a: '1',
      b: '4',
      c: '3',
      d: 'x,y,#z',
      'e=f': 'é\t\\',
      g: '',
      h: 'p#ss=w:rd',
    });
  });

  test('may have a legacy code page only in comments', () => {
    expect(decodeProperties(Buffer.from('# \x93note\x94\na=gr\xc3\xbcn', 'latin1'))).toEqual({ a: 'grün' });
    expect(() => decodeProperties(Buffer.from('a=1\nb=gr\xfcn', 'latin1'))).toThrow('Line 2 is not UTF-8');
  });

  test('with a broken escape name the line', () => {
    expect(() => parseProperties('a=1\npath=C:\\users')).toThrow('Line 2');
  });
});

describe('JSON', () => {
  const read = (text) => toRawConfig(decodeJson(Buffer.from(text)));

  test('may have comments, trailing commas, unquoted values and lists', () => {
    expect(read('{"a": true, // why\n " b ": [1, "x"], "c": null,}')).toEqual({ a: 'true', b: '1,x' });
    expect(toRawPatch({ c: null })).toEqual({ c: null });
  });

  test('keeps the digits of an unquoted number', () => {
    expect(read('{"a": 12345678901234567890, "b": 1.50, "c": 1e3}')).toEqual({
      a: '12345678901234567890',
      b: '1.50',
      c: '1e3',
    });
  });

  test('that is valid is read as JSON.parse reads it', () => {
    const property = fc.property(fc.json({ maxDepth: 4 }), (text) => {
      expect(decodeJson(Buffer.from(` ${text}`))).toEqual(JSON.parse(text));
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test('that is malformed is refused by its position, without its text', () => {
    expect(() => read('{\n"password": hunter2}')).toThrow(
      /^The JSON is malformed at line 2, column 13: invalid symbol\.$/,
    );
    expect(() => read('{} {}')).toThrow('malformed');
    expect(() => read('')).toThrow('malformed');
    expect(() => decodeJson(Buffer.from('{\n"a": "\xfc"}', 'latin1'))).toThrow('Line 2 is not UTF-8');
  });

  test('cannot reach a prototype', () => {
    const json = decodeJson(Buffer.from('{"__proto__": {"admin": true}}'));
    expect(json.admin).toBeUndefined();
    expect(() => toRawConfig(json)).toThrow('"__proto__" is not text');
  });

  test('is refused past each stated limit', () => {
    const nested = (depth) => Buffer.from('['.repeat(depth) + ']'.repeat(depth));
    expect(decodeJson(nested(MAX_JSON_DEPTH))).toHaveLength(1);
    expect(() => decodeJson(nested(MAX_JSON_DEPTH + 1))).toThrow('nested more than');
    expect(() => decodeJson(nested(400_000))).toThrow('nested more than');
    expect(() => decodeJson(Buffer.alloc(MAX_INPUT_BYTES + 1, ' '))).toThrow('the limit is');
    expect(() => toRawConfig({ ...Array(MAX_OPTIONS + 1).fill('') })).toThrow('the limit is');
  });
});

test.each([
  [' \n', 'is empty'],
  ['```json\n{}\n```', 'Markdown fence'],
])('the file %j is refused', (text, cause) => {
  expect(() => decodeConfigFile(Buffer.from(text))).toThrow(cause);
});

test('any bytes give a config or a MalformedInputError', () => {
  const pieces = fc.constantFrom(
    '{',
    '}',
    '"',
    ':',
    ',',
    '\\',
    'u',
    '=',
    '\n',
    '[',
    '\0',
    '\xff',
    '\xfe',
    'a',
    '"config"',
  );
  const property = fc.property(fc.array(pieces, { maxLength: 20 }), (parts) => {
    try {
      return Object.values(decodeConfigFile(Buffer.from(parts.join(''), 'latin1'))).every(
        (value) => typeof value === 'string',
      );
    } catch (error) {
      return error instanceof MalformedInputError;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
