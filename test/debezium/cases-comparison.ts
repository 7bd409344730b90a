import { parseBytes } from '../cases/json.ts';

const asWritten = (digits) => `#${digits}`;

/** What two correct runs cannot share: the time of writing, the product's version, and the run's id. */
const VARIES = /\.payload\.(ts_[mun]s|source\.version)$|\.headers\.__debezium\.context\.runId$/;
/** A snapshot's time and position are those of its own read. */
const VARIES_IN_SNAPSHOT = /\.payload\.source\.(ts_[mun]s|gtid|file|pos)$/;

/** Lists of fields and columns become objects, so that a path names the field. Their order is still compared. */
function named(value) {
  if (!(value instanceof Object)) return value;
  if (!Array.isArray(value)) return Object.fromEntries(Object.entries(value).map(([key, it]) => [key, named(it)]));
  const nameOf = (item) => item?.field ?? (item?.jdbcType && item.name);
  return value.length > 0 && value.every(nameOf)
    ? Object.fromEntries(value.map((item) => [nameOf(item), named(item)]))
    : value.map(named);
}

/** Debezium lists the tables of a transaction, and of a statement, in the order of a hash of their names. */
function inNameOrder(value) {
  const { data_collections: tables, source, ddl } = value?.payload ?? {};
  tables?.sort((a, b) => a.data_collection.localeCompare(b.data_collection));
  if (ddl && source.table) source.table = source.table.split(',').sort().join();
  return value;
}

/** The records by topic, with `$db` and `$prefix` for this run's names. A key stays text: its bytes choose the partition. */
export function comparable(topics, { db, prefix }) {
  const general = (text) => text?.toString().replaceAll(prefix, '$prefix').replaceAll(db, '$db') ?? null;
  const entries = Object.entries(topics).map(([topic, records]) => [
    general(topic).replace('$prefix.$db.', ''),
    records.map(({ keyBytes, valueBytes, headers }) => ({
      key: general(keyBytes),
      value: named(inNameOrder(parseBytes(general(valueBytes), asWritten))),
      headers: Object.fromEntries(Object.entries(headers).map(([name, text]) => [name, general(text)])),
    })),
  ]);
  return Object.fromEntries(entries);
}

function* differencesIn(ours, theirs, path) {
  if (!(ours instanceof Object && theirs instanceof Object)) {
    if (ours !== theirs) yield { path, ours, theirs };
    return;
  }
  const shared = (a, b) => Object.keys(a).filter((key) => key in b);
  yield* differencesIn(shared(ours, theirs).join(), shared(theirs, ours).join(), `${path}.order`);
  for (const key of Object.keys({ ...ours, ...theirs })) yield* differencesIn(ours[key], theirs[key], `${path}.${key}`);
}

/** Each place where the two differ, by a path such as `orders.0.value.payload.after.total`. */
export function* differences(ours, theirs) {
  for (const topic of Object.keys({ ...ours, ...theirs })) {
    const [mine = [], other = []] = [ours[topic], theirs[topic]];
    if (mine.length !== other.length) {
      yield { path: `${topic}.count`, ours: mine.length, theirs: other.length };
      continue;
    }
    for (const [index, record] of mine.entries()) {
      const inSnapshot = (record.value?.payload?.source?.snapshot ?? 'false') !== 'false';
      for (const found of differencesIn(record, other[index], `${topic}.${index}`)) {
        const varies = VARIES.test(found.path) || (inSnapshot && VARIES_IN_SNAPSHOT.test(found.path));
        if (!varies || (found.ours == null) !== (found.theirs == null)) yield found;
      }
    }
  }
}
