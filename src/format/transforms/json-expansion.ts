import { BOOLEAN, BYTES, type Datum, INT32, INT64, optional, type Schema, STRING } from '../plan/connect-schema.ts';

/** Parsed JSON in which each string, keys too, starts with `s`, and each number is its digits after an `n`. */
type Tagged = null | boolean | string | Tagged[] | { [key: string]: Tagged };

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const MAX_INT64_TEXT = 20;

/** JSON.parse alone would round large integers, confuse 1.0 with 1, and reorder keys that look like numbers. */
function parseTagged(text: string): Tagged {
  JSON.parse(text);
  return JSON.parse(
    text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? `"s${token.slice(1)}` : `"n${token}"`)),
  );
}

function numberSchema(digits: string): Schema {
  if (/[.eE]/.test(digits)) return { type: 'float64' };
  const value = BigInt(digits.slice(0, MAX_INT64_TEXT + 1));
  if (BigInt.asIntN(64, value) !== value) throw new RangeError('an integer that no type holds');
  return BigInt.asIntN(32, value) === value ? INT32 : INT64;
}

/** A schema that holds the items of both. Bytes stand only for a null. */
function merge(a: Schema, b: Schema): Schema {
  if (a.type === 'bytes' || b.type === 'bytes') return a.type === 'bytes' ? b : a;
  if (a.type.startsWith('int') && b.type.startsWith('int')) return a.type === 'int64' ? a : b;
  if (a.type !== b.type) throw new TypeError('an array of mixed types');
  if (a.type === 'array')
    return { ...a, items: { ...merge(a.items!, b.items!), optional: a.items!.optional || b.items!.optional } };
  if (a.type !== 'struct') return a;
  const fields = new Map(a.fields);
  for (const [name, field] of b.fields!) fields.set(name, fields.has(name) ? merge(fields.get(name)!, field) : field);
  return { ...a, fields: [...fields] };
}

function infer(name: string, json: Tagged, keepNulls: boolean): Schema | undefined {
  if (json === null) return keepNulls ? optional(BYTES) : undefined;
  if (typeof json === 'boolean') return optional(BOOLEAN);
  if (typeof json === 'string') return optional(json[0] === 's' ? STRING : numberSchema(json.slice(1)));
  if (Array.isArray(json)) {
    const items = json.flatMap((item) => infer(name, item, keepNulls) ?? []);
    if (items.length === 0) return undefined;
    const item = items.reduce(merge);
    return {
      type: 'array',
      optional: true,
      items: { ...item, optional: item.type !== 'struct' || json.includes(null) },
    };
  }
  const fields = Object.entries(json).flatMap(([key, member]) => {
    const schema = infer(`${name}.${key.slice(1)}`, member, keepNulls);
    return schema === undefined ? [] : [[key.slice(1), schema] as const];
  });
  return { type: 'struct', name, optional: true, fields };
}

function convert(schema: Schema, json: Tagged): Datum {
  if (json === null || typeof json === 'boolean') return json;
  if (typeof json === 'string') {
    if (schema.type === 'string') return json.slice(1);
    return schema.type === 'int64' ? BigInt(json.slice(1)) : Number(json.slice(1));
  }
  if (Array.isArray(json)) return schema.type === 'array' ? json.map((item) => convert(schema.items!, item)) : null;
  return schema.fields!.map(([name, field]) => convert(field, json[`s${name}`] ?? null));
}

/** A JSON object as a typed value, or undefined if it is none or no schema describes it. */
export function expandJson(
  name: string,
  text: string,
  keepNulls: boolean,
): { schema: Schema; datum: Datum } | undefined {
  if (text[0] !== '{') return undefined;
  try {
    const json = parseTagged(text);
    const schema = infer(name, json, keepNulls);
    return schema && { schema, datum: convert(schema, json) };
  } catch {
    return undefined;
  }
}
