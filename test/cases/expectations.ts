import { parseBytes } from './json.ts';

const ROW_OF = { r: 'after', c: 'after', u: 'after', d: 'before', t: 'after' };

const payloadOf = (data) => (data?.schema === undefined ? data : data.payload);

/** A name with `$prefix` in it is a whole topic, and any other is a table. */
export const topicNamed = (name, { db, prefix }) => (name.includes(prefix) ? name : `${prefix}.${db}.${name}`);

/** As much of `actual` as `expected` speaks of. An expected string between slashes is a pattern. */
function partOf(actual, expected) {
  if (/^\/.+\/$/.test(expected) && typeof actual === 'string') {
    return new RegExp(expected.slice(1, -1)).test(actual) ? expected : actual;
  }
  if (!(actual instanceof Object && expected instanceof Object)) return actual ?? null;
  if (Array.isArray(actual)) return actual.map((item, index) => partOf(item, expected[index]));
  return Object.fromEntries(Object.keys(expected).map((key) => [key, partOf(actual[key], expected[key])]));
}

/** A record in the words of the case that expects it. */
function describeRecord(record, expected = {}) {
  const [key, data] = [payloadOf(parseBytes(record.keyBytes)), parseBytes(record.valueBytes)];
  const value = payloadOf(data);
  if (record.valueBytes === null) {
    return { tombstone: key, ...(expected.headers && { headers: partOf(record.headers, expected.headers) }) };
  }
  const facts = {
    key: () => key,
    value: () => value,
    before: () => value?.before,
    has: () => partOf(value, expected.has),
    source: () => partOf(value?.source, expected.source),
    schema: () => partOf(data.schema, expected.schema),
    headers: () => partOf(record.headers, expected.headers),
    timestamp: () => record.timestamp,
  };
  const asked = Object.keys(expected).filter((name) => name in facts);
  const told = Object.fromEntries(asked.map((name) => [name, facts[name]()]));
  if ('value' in expected || 'has' in expected) return told;
  return value?.op in ROW_OF ? { [value.op]: value[ROW_OF[value.op]], ...told } : { value, ...told };
}

/** For example `bytes required k.Decimal scale=2 default="AJY="`. */
function describeField({ type, optional, name, doc, parameters = {}, default: fallback }) {
  const words = [
    type,
    !optional && 'required',
    name?.replace('io.debezium.', 'd.').replace('org.apache.kafka.connect.data.', 'k.'),
    doc && `doc=${doc}`,
    ...Object.entries(parameters).map(([key, value]) => `${key.split('.').at(-1)}=${value}`),
    fallback !== undefined && `default=${typeof fallback === 'string' ? JSON.stringify(fallback) : fallback}`,
  ];
  return words.filter(Boolean).join(' ');
}

function fieldsOf(record, names) {
  const { schema } = parseBytes(record.valueBytes);
  const { fields } = schema.fields.find(({ field }) => field === 'after') ?? schema;
  return Object.fromEntries(fields.filter((it) => names.includes(it.field)).map((it) => [it.field, describeField(it)]));
}

/** `topics` has the records of every topic that the connector wrote to, or should have. */
export function expectRecords(expect, { records, fields }, topics, names) {
  const expected = Object.fromEntries(Object.entries(records).map(([name, list]) => [topicNamed(name, names), list]));
  const actual = Object.entries(topics)
    .filter(([topic]) => topic !== names.prefix || topic in expected)
    .map(([topic, list]) => [topic, list.map((record, index) => describeRecord(record, expected[topic]?.[index]))]);
  expect.soft(Object.fromEntries(actual)).toEqual(expected);
  for (const [name, described] of Object.entries(fields)) {
    if (Object.keys(described).length === 0) continue;
    const last = topics[topicNamed(name, names)].findLast(({ valueBytes }) => valueBytes !== null);
    expect.soft(last && fieldsOf(last, Object.keys(described)), `the fields of ${name}`).toEqual(described);
  }
}
