import { printParseErrorCode, visit } from 'jsonc-parser';
import { decodeText, MalformedInputError } from './text.ts';

/** How deep objects and arrays may lie within each other. */
export const MAX_JSON_DEPTH = 32;

export type JsonObject = Readonly<Record<string, unknown>>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

interface OpenValue {
  readonly entries: [key: string, value: unknown][];
  key: string;
}

function syntaxError(code: Parameters<typeof printParseErrorCode>[0], line: number, column: number): Error {
  const name = printParseErrorCode(code);
  const cause = name.replace(/(?<=[a-z])(?=[A-Z])/g, ' ').toLowerCase();
  return new MalformedInputError(
    `The JSON is malformed at line ${line + 1}, column ${column + 1}: ${cause}.`,
    name === 'InvalidEscapeCharacter'
      ? 'Write each backslash twice, as in "shop\\\\.orders".'
      : 'Check the commas and brackets there, and that names and text are in straight double quotes.',
  );
}

/**
 * Parses JSON as people write it, with comments and trailing commas. A number that JavaScript would change
 * (`1.50`, or one past 2^53) stays the text that was written.
 */
function parseJson(text: string): unknown {
  const root: OpenValue = { entries: [], key: '' };
  const open = [root];
  const add = (value: unknown) => {
    const parent = open.at(-1)!;
    parent.entries.push([parent.key, value]);
  };
  const begin = () => {
    if (open.length > MAX_JSON_DEPTH) {
      throw new MalformedInputError(`The JSON is nested more than ${MAX_JSON_DEPTH} deep.`, 'Send a flat config.');
    }
    open.push({ entries: [], key: '' });
  };
  visit(
    text,
    {
      onObjectBegin: begin,
      onArrayBegin: begin,
      onObjectProperty(key) {
        open.at(-1)!.key = key;
      },
      onObjectEnd: () => add(Object.fromEntries(open.pop()!.entries)),
      onArrayEnd: () => add(open.pop()!.entries.map(([, value]) => value)),
      onLiteralValue(value: unknown, offset, length) {
        const written = typeof value === 'number' ? text.slice(offset, offset + length) : undefined;
        add(written === undefined || written === String(value) ? value : written);
      },
      onError(code, _offset, _length, line, column) {
        throw syntaxError(code, line, column);
      },
    },
    { allowTrailingComma: true },
  );
  return root.entries[0]?.[1];
}

/** Throws `MalformedInputError`. */
export function decodeJson(bytes: Buffer): unknown {
  return parseJson(decodeText(bytes));
}
