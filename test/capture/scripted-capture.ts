import { Capture } from '../../src/capture/capture.ts';
import { startAt } from '../../src/capture/start-point.ts';
import { silentLog } from '../../src/log.ts';
import { parseGtidSet } from '../../src/mysql/binlog/gtid-set.ts';
import { Catalog } from '../../src/schema/catalog.ts';
import { parseCreateTable } from '../../src/schema/create-table.ts';
import { Warnings } from '../../src/warnings.ts';
import { traits } from './simulation/traits.ts';

const UUID = '3e11fa47-71ca-11e1-9e33-c80aa9429562';

export const positionOf = (pos: number) => ({ file: 'bin.000001', pos });

export const definitionOf = (name: string) =>
  parseCreateTable(`CREATE TABLE ${name} (k INT PRIMARY KEY) DEFAULT CHARSET=latin1`, 'db', traits);

/** An event that inserts one row. */
export const insert = (name: string, row: string) => ({ kind: 'rows', tableMap: { database: 'db', name }, row });
export const statement = (sql: string) => ({ kind: 'statement', sql, database: 'db' });

export function transaction(number: number, ...events) {
  return {
    gtid: `${UUID}:${number}`,
    serverId: 1,
    timestamp: 1,
    events: events.map((event, ordinal) => ({ ...event, ordinal, pos: 0, timestamp: 1 })),
  };
}

/** The definition of table `t` is known, and nothing is published. */
export const FIRST_CHECKPOINT = {
  position: positionOf(0),
  gtids: '',
  state: { tables: [{ database: 'db', name: 't', captured: true, definition: definitionOf('t') }], snapshots: [] },
};

function cursor() {
  let left = 0;
  return {
    operation: 'insert',
    open({ row }) {
      this.after = row;
      left = 1;
    },
    next: () => left-- > 0,
  };
}

/**
 * Runs the real capture from a checkpoint over what a binlog holds beyond it, as one batch. Gives each commit: its rows,
 * and its checkpoint as it would be read back. A row counts as one byte.
 */
export async function runScript(checkpoint, binlog, { output = {}, source = {}, onCommit = () => {} } = {}) {
  const { position, skip, state } = checkpoint;
  const gtids = parseGtidSet('mysql', checkpoint.gtids);
  const commits = [];
  const uncommitted = [];
  const format = {
    table: async () => ({ insert: (row) => uncommitted.push(row) }),
    describe: ({ name }) => ({ topic: name, route: name, outbox: false, sharesKeys: false }),
    neededColumns: () => [true],
    begin() {},
    end() {},
    schemaChange() {},
  };
  const snapshot = {
    readers: 0,
    chunkRows: 1,
    chunkColumn() {},
    selectOverride() {},
    everyChange: () => false,
    includes: () => true,
  };
  const capture = new Capture(
    {
      source: { codec: async (table) => ({ table, changes: cursor }), definitionIn() {}, ...source },
      output: {
        format,
        atomicBytes: Number.POSITIVE_INFINITY,
        longestOpenMs: Number.POSITIVE_INFINITY,
        get uncommittedBytes() {
          return uncommitted.length;
        },
        async commit(committed) {
          commits.push({ rows: uncommitted.splice(0), checkpoint: JSON.parse(JSON.stringify(committed)) });
          onCommit();
        },
        offer: async () => capture.checkpoint().position.pos === binlog.length && capture.stop(),
        ...output,
      },
      settings: { captures: () => true, capturesDatabase: () => true, stream: true, snapshot },
      observer: { snapshotEvent() {}, schemaChanged() {} },
      log: silentLog,
      warnings: new Warnings(silentLog),
    },
    {
      streamedRows: [],
      routes: [],
      ...state,
      ...startAt(position, gtids, skip, state.publishedPart),
      catalog: new Catalog({ traits, tables: state.tables.flatMap(({ definition }) => definition ?? []) }),
      serverPosition: positionOf(binlog.length),
    },
  );
  const placed = binlog.map((logged, at) => ({
    ...(gtids.has(logged.gtid) ? { timestamp: 0, events: [] } : logged),
    start: positionOf(at),
    end: positionOf(at + 1),
  }));
  const batches = [placed];
  await capture.run({ backlog: false, read: async () => batches.shift() });
  return commits;
}
