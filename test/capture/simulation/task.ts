import { Capture } from '../../../src/capture/capture.ts';
import { startAt } from '../../../src/capture/start-point.ts';
import { NO_KEY } from '../../../src/format/record-format.ts';
import { silentLog } from '../../../src/log.ts';
import { parseGtidSet } from '../../../src/mysql/binlog/gtid-set.ts';
import { Catalog } from '../../../src/schema/catalog.ts';
import { parseCreateTable } from '../../../src/schema/create-table.ts';
import { Warnings } from '../../../src/warnings.ts';
import { gtidsOf, positionOf } from './server.ts';
import { traits } from './traits.ts';

export function firstCheckpoint(server, proof) {
  const tables = Object.entries(server.tables).map(([name, keyed]) => {
    const ddl = `CREATE TABLE ${name} (k INT NOT NULL ${keyed ? 'PRIMARY KEY' : ''}, v INT) DEFAULT CHARSET=latin1`;
    return { database: 'db', name, captured: true, definition: parseCreateTable(ddl, 'db', traits) };
  });
  const snapshots = tables.map(({ name }) => ({ database: 'db', name, published: false, done: [] }));
  const gtids = proof === 'gtids' ? gtidsOf(server.log.length).toString() : undefined;
  const state = { tables, snapshots, streamedRows: [], routes: [], drifts: [] };
  return { position: positionOf(server.log.length), gtids, state };
}

/** Records wait in `uncommitted` until a checkpoint takes them to the topic. `kinds` says what a table's records are. */
export function simulatedOutput(kafka, turn, random, kinds = {}) {
  const uncommitted = [];
  const table = async ({ name }) => {
    const write = (op, before, after, marker?) => uncommitted.push({ table: name, op, before, after, marker });
    return {
      read: (row, _origin, marker) => write('r', undefined, row, marker),
      insert: (after) => write('c', undefined, after),
      delete: (before) => write('d', before),
      update: (before, after) => write('u', before, after),
      moveOut: (before) => write('d', before),
      moveIn: (_before, after) => write('c', undefined, after),
    };
  };
  async function commit(checkpoint) {
    await turn();
    kafka.topic.push(...uncommitted.splice(0));
    kafka.checkpoint = JSON.parse(JSON.stringify(checkpoint));
  }
  return {
    format: {
      describe: ({ name, primaryKey }) => ({
        topic: name,
        route: name,
        keyForm: primaryKey.length === 0 ? NO_KEY : 'k',
        outbox: kinds[name] === 'outbox',
        sharesKeys: kinds[name] === 'shared keys',
      }),
      table,
      counters: new Map(),
      notify: (event) => uncommitted.push({ op: 'notification', ...event }),
      neededColumns: ({ columns }) => columns.map(() => true),
      begin() {},
      end() {},
      schemaChange() {},
    },
    atomicBytes: random(3),
    congested: false,
    get uncommittedBytes() {
      return uncommitted.length;
    },
    commit,
    offer: async (checkpoint, idle) => (idle || random(3) === 0) && commit(checkpoint()),
  };
}

/** The real capture, as it starts from a checkpoint. `parts` are its source, output and settings. */
export function resumeCapture({ position, gtids, skip, state }, server, { observer = undefined, ...parts }) {
  const warnings = new Warnings(silentLog);
  warnings.restoreDrifts(state.drifts);
  return new Capture(
    { ...parts, observer: { snapshotEvent() {}, schemaChanged() {}, ...observer }, log: silentLog, warnings },
    {
      ...state,
      ...startAt(position, gtids === undefined ? undefined : parseGtidSet('mysql', gtids), skip, state.publishedPart),
      catalog: new Catalog({ traits, tables: state.tables.map(({ definition }) => definition) }),
      serverPosition: positionOf(server.log.length),
    },
  );
}

/** The copies of an online schema change, whose names begin with `_`, are not captured. */
export const settingsWith = (snapshot) => ({
  captures: ({ name }) => !name.startsWith('_'),
  capturesDatabase: () => true,
  stream: true,
  start: { kind: 'current' },
  snapshot: {
    when: 'initial',
    addedTables: true,
    chunkColumn: () => 'k',
    selectOverride() {},
    includes: () => true,
    everyChange: () => false,
    ...snapshot,
  },
});
