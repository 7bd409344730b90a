import { BOOLEAN, BYTES, type Datum, INT32, INT64, optional, type Schema, STRING } from '../plan/connect-schema.ts';

/** Parsed JSON in which each string, keys too, starts with `s`, and each number is its digits after an `n`. */
type Tagged = null | boolean | string | Tagged[] | { [key: string]: Tagged };

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const NUMBER_TYPES = ['int32', 'int64', 'float64'];

/** JSON.parse alone would round large integers, confuse 1.0 with 1, and reorder keys that look like numbers. */
function parseTagged(text: string): Tagged {
  JSON.parse(text);
  return JSON.parse(
    text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? `"s${token.slice(1)}` : `"n${token}"`)),
  );
}

function numberSchema(digits: string): Schema {
  if (!/^-?\d{1,19}$/.test(digits)) return { type: 'float64' };
  const value = BigInt(digits);
  if (BigInt.asIntN(32, value) === value) return INT32;
  return BigInt.asIntN(64, value) === value ? INT64 : { type: 'float64' };
}

/** A schema that holds the items of both. Bytes stand only for a null. */
function merge(a: Schema, b: Schema): Schema {
  if (a.type === 'bytes' || b.type === 'bytes') return a.type === 'bytes' ? b : a;
  const [rankA, rankB] = [NUMBER_TYPES.indexOf(a.type), NUMBER_TYPES.indexOf(b.type)];
  if (rankA >= 0 && rankB >= 0) return rankA >= rankB ? a : b;
  if (a.type !== b.type) throw new TypeError('an array of mixed types');
  if (a.type === 'array') return { ...a, items: merge(a.items!, b.items!) };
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
    return items.length === 0 ? undefined : { type: 'array', optional: true, items: items.reduce(merge) };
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

/** A JSON object or array as a typed value, or undefined if it is not JSON or no schema describes it. */
export function expandJson(
  name: string,
  text: string,
  keepNulls: boolean,
): { schema: Schema; datum: Datum } | undefined {
  if (text[0] !== '{' && text[0] !== '[') return undefined;
  try {
    const json = parseTagged(text);
    const schema = infer(name, json, keepNulls);
    return schema && { schema, datum: convert(schema, json) };
  } catch {
    return undefined;
  }
}
