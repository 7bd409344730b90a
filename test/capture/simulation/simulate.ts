import { setImmediate as settle } from 'node:timers/promises';
import { Capture } from '../../../src/capture/capture.ts';
import { startAt } from '../../../src/capture/start-point.ts';
import { silentLog } from '../../../src/log.ts';
import { parseGtidSet } from '../../../src/mysql/binlog/gtid-set.ts';
import { Catalog } from '../../../src/schema/catalog.ts';
import { parseCreateTable } from '../../../src/schema/create-table.ts';
import { Warnings } from '../../../src/warnings.ts';
import { seededRandom } from '../../support/random.ts';
import { gtidsOf, positionOf, Server } from './server.ts';
import { simulatedSource } from './source.ts';
import { traits } from './traits.ts';

const TABLES = { a: true, b: true, keyless: false };
const BUSY_STEPS = 250;
const MOST_STEPS = 50_000;

export function firstCheckpoint(server, proof) {
  const tables = Object.entries(server.tables).map(([name, keyed]) => {
    const ddl = `CREATE TABLE ${name} (k INT NOT NULL ${keyed ? 'PRIMARY KEY' : ''}, v INT) DEFAULT CHARSET=latin1`;
    return { database: 'db', name, captured: true, definition: parseCreateTable(ddl, 'db', traits) };
  });
  const snapshots = tables.map(({ name }) => ({ database: 'db', name, published: false, done: [] }));
  const gtids = proof === 'gtids' ? gtidsOf(server.log.length).toString() : undefined;
  return { position: positionOf(server.log.length), gtids, state: { tables, snapshots } };
}

/** Records wait in `uncommitted` until a checkpoint takes them to the topic. */
export function simulatedOutput(kafka, turn, random) {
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
      describe: ({ name }) => ({ topic: name, route: name, outbox: false, sharesKeys: false }),
      table,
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
export function resumeCapture({ position, gtids, skip, state }, server, parts) {
  const observer = { snapshotEvent() {}, schemaChanged() {} };
  return new Capture(
    { ...parts, observer, log: silentLog, warnings: new Warnings(silentLog) },
    {
      ...state,
      ...startAt(position, gtids === undefined ? undefined : parseGtidSet('mysql', gtids), skip, state.publishedPart),
      catalog: new Catalog({ traits, tables: state.tables.map(({ definition }) => definition) }),
      serverPosition: positionOf(server.log.length),
    },
  );
}

export const settingsWith = (snapshot) => ({
  captures: () => true,
  capturesDatabase: () => true,
  stream: true,
  snapshot: { ...snapshot, chunkColumn: () => 'k', selectOverride() {}, includes: () => true },
});

/** Runs the real capture against a server in memory, in an order of events that the seed fixes. */
export async function simulate(seed: number) {
  const random = seededRandom(String(seed));
  const options = { proof: ['gtids', 'row', 'exact'][random(3)], collated: random(2) === 0 };
  const server = new Server(random, TABLES);
  for (let left = random(4); left > 0; left--) server.write();
  const kafka = { topic: [], checkpoint: firstCheckpoint(server, options.proof) };
  const snapshot = {
    readers: 1 + random(3),
    chunkRows: 1 + random(6),
    singleReadBytes: random(2) ? 3 : 1000,
    delayMs: 0,
  };
  const settings = settingsWith(snapshot);
  let waiting;
  let capture;
  let failure;

  /** A crash loses all but what was committed. The calls of the old run are never answered. */
  function restart() {
    capture?.sequencer.end('crash');
    capture?.plan.close();
    const calls = [];
    waiting = calls;
    const turn = (ready = () => true) => new Promise((resolve) => calls.push({ ready, resolve }));
    const source = simulatedSource(server, turn, options);
    capture = resumeCapture(kafka.checkpoint, server, {
      source,
      output: simulatedOutput(kafka, turn, random),
      settings,
    });
    capture.run(source.stream(kafka.checkpoint.position.pos, random)).catch((error) => {
      if (error !== 'crash') failure = error;
    });
  }

  restart();
  const finished = ({ position, state } = kafka.checkpoint) =>
    position.pos === server.log.length && state.snapshots.length === 0;
  for (let step = 0; step < BUSY_STEPS || !finished(); step++) {
    await settle();
    if (failure) throw failure;
    if (step > MOST_STEPS) throw new Error('the capture never finished');
    const roll = step < BUSY_STEPS ? random(200) : 45 + random(155);
    const ready = waiting.filter((call) => call.ready());
    if (roll < 2) restart();
    else if (roll < 4) server.alter();
    else if (roll < 45) server.write();
    else if (roll < 85) server.visible = Math.min(server.visible + 1, server.log.length);
    else if (ready.length > 0) waiting.splice(waiting.indexOf(ready[random(ready.length)]), 1)[0].resolve();
  }
  capture.sequencer.end('crash');
  const tables = Object.entries(TABLES).map(([name, keyed]) => ({
    name,
    keyed,
    rows: server.at(server.log.length, name).rows,
  }));
  return { topic: kafka.topic, tables };
}
