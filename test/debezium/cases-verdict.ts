import { differences } from './cases-comparison.ts';

const SCHEMA_TOPIC = '$prefix';
const TRANSACTION_TOPIC = '$prefix.transaction';

const payloadOf = ({ value }) => value.payload;
const inSnapshot = (record) => payloadOf(record).source.snapshot !== 'false';

/** `snapshot-ddl`: a snapshot has only the CREATE TABLE of each captured table, in any order. */
function withoutSnapshotDdl(records, captured) {
  const creates = (table) =>
    records.filter((it) => inSnapshot(it) && payloadOf(it).source.table === table && /^CREATE/.test(payloadOf(it).ddl));
  return [...captured.flatMap(creates), ...records.filter((record) => !inSnapshot(record))];
}

/** `empty-transactions`: only a transaction with captured rows is framed. */
function withoutEmptyTransactions(records) {
  const ids = records.map(payloadOf).flatMap(({ id, data_collections: tables }) => (tables?.length > 0 ? [id] : []));
  return records.filter((record) => ids.includes(payloadOf(record).id));
}

function withoutCommonDifferences(theirs, ours) {
  const captured = ours[SCHEMA_TOPIC]?.filter(inSnapshot).map((record) => payloadOf(record).source.table) ?? [];
  return {
    ...theirs,
    [SCHEMA_TOPIC]: withoutSnapshotDdl(theirs[SCHEMA_TOPIC] ?? [], captured),
    [TRANSACTION_TOPIC]: withoutEmptyTransactions(theirs[TRANSACTION_TOPIC] ?? []),
  };
}

/** `source-detail`, and the order of tables in a snapshot, which Debezium leaves to a hash. */
function isCommon({ path, ours, theirs }, server) {
  if (path.endsWith('.source.snapshot')) return [ours, theirs].every((it) => /^(first|last)/.test(it));
  if (/^\$prefix\.\d+\..*\.source\.(thread|ts_[un]s)$/.test(path)) return true;
  return server.startsWith('mariadb') && /\.source\.(thread|pos)$/.test(path);
}

/** The differences that the case does not name, and the names that no longer stand for any. */
export function unexplained(given, server, ours, theirs) {
  const found = [...differences(ours.topics, withoutCommonDifferences(theirs.topics, ours.topics))];
  if (ours.failed !== (theirs.trace !== undefined)) {
    found.push({ path: 'task', ours: ours.failed ? 'failed' : 'running', theirs: theirs.trace ?? 'running' });
  }
  const named = Object.entries(given.differences)
    .filter(([name]) => server.startsWith(name.split(' on ')[1] ?? ''))
    .map(([name, paths]) => [name, new RegExp(paths)]);
  return [
    ...found.filter((it) => !isCommon(it, server) && !named.some(([, paths]) => paths.test(it.path))),
    ...named.filter(([, paths]) => !found.some(({ path }) => paths.test(path))).map(([name]) => ({ gone: name })),
  ];
}
