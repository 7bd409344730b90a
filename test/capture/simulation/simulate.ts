import { setImmediate as settle } from 'node:timers/promises';
import { SnapshotPlanner } from '../../../src/capture/first-snapshots.ts';
import { obey } from '../../../src/capture/snapshot-orders.ts';
import { silentLog } from '../../../src/log.ts';
import { Warnings } from '../../../src/warnings.ts';
import { seededRandom } from '../../support/random.ts';
import { SimulatedClock } from './clock.ts';
import { Server } from './server.ts';
import { simulatedSource } from './source.ts';
import { firstCheckpoint, resumeCapture, settingsWith, simulatedOutput } from './task.ts';
import { traits } from './traits.ts';

const TABLES = { a: true, b: true, keyless: false };
const BUSY_STEPS = 250;
const MOST_STEPS = 20_000;
const STEP_MS = 20;
/** A growing table gains a row in so many steps: two a second, which is twice the limit that it is read under. */
const STEPS_AN_APPEND = 25;

function drawScenario(random) {
  const pick = (...choices) => choices[random(choices.length)];
  const grows = random(6) === 0;
  const kinds = {
    a: pick('plain', 'plain', 'older records'),
    b: pick('plain', 'outbox', 'shared keys', 'every change'),
    keyless: pick('plain', 'plain', 'outbox'),
  };
  const chunkRows = 1 + random(6);
  return {
    kinds,
    grows,
    rebuilds: random(3) === 0,
    // At a row a second, reading a growing table again and again would only take long.
    requests: !grows && random(2) === 0,
    source: {
      proof: pick('gtids', 'position', 'exact'),
      collated: random(2) === 0,
      unsplittable: pick('b', '', '', ''),
    },
    snapshot: {
      readers: 1 + random(3),
      chunkRows,
      onDemandChunkRows: chunkRows,
      singleReadBytes: pick(3, 1000),
      delayMs: 0,
      maxRowsPerSecond: grows ? 1 : pick(undefined, undefined, 8),
      everyChange: ({ name }) => kinds[name] === 'every change',
    },
  };
}

/** The first snapshots as the real planner makes them, from what the topics hold. */
async function plannedCheckpoint(server, topic, { source, kinds }, settings, random) {
  const checkpoint = firstCheckpoint(server, source.proof);
  const { tables } = checkpoint.state;
  const surveyTopics = async (names) => new Map(names.map((name) => [name, topic.some(({ table }) => table === name)]));
  const { format } = simulatedOutput(undefined, undefined, random, kinds);
  const context = { settings, warnings: new Warnings(silentLog), repeatSnapshot: false, surveyTopics };
  const { planned } = await new SnapshotPlanner(context, format, { tables, added: tables }, traits).plan();
  return { ...checkpoint, state: { ...checkpoint.state, snapshots: planned } };
}

/** Runs the real capture against a server in memory, in an order of events that the seed fixes. */
export async function simulate(seed: number) {
  const random = seededRandom(String(seed));
  const scenario = drawScenario(random);
  const { kinds } = scenario;
  const settings = settingsWith(scenario.snapshot);
  const server = new Server(random, TABLES);
  for (let left = random(4); left > 0; left--) server.write();
  const start = server.log.length;
  const older = kinds.a === 'older records' ? server.at(start, 'a').rows : [];
  const topic = older.map((after) => ({ table: 'a', op: 'r', after, marker: 'true' }));
  const kafka = { topic, checkpoint: await plannedCheckpoint(server, topic, scenario, settings, random) };
  const clock = new SimulatedClock();
  /** The tables that may rightly have a second `r` for a row, beside those that were asked for. */
  const readAgain = new Set(older.length > 0 ? ['a'] : []);
  const accepted = [];
  let step = 0;
  let locked;
  let waiting;
  let capture;
  let output;
  let failure;

  /** A crash loses all but what was committed. The calls of the old run are never answered. */
  function restart() {
    capture?.sequencer.end('crash');
    capture?.plan.close();
    for (const { name, partial } of kafka.checkpoint.state.snapshots) if (partial) readAgain.add(name);
    const calls = [];
    waiting = calls;
    const turn = (ready = () => true) => new Promise((resolve) => calls.push({ ready, resolve }));
    const source = simulatedSource(server, turn, { ...scenario.source, isLocked: (table) => table === locked });
    output = simulatedOutput(kafka, turn, random, kinds);
    const observer = { snapshotEvent: output.format.notify };
    capture = resumeCapture(kafka.checkpoint, server, { source, output, settings, clock, observer });
    capture.run(source.stream(kafka.checkpoint.position.pos, random)).catch((error) => {
      if (calls === waiting && error !== 'crash') failure = error;
    });
  }

  /** Like the REST route, it counts as accepted once it is committed. */
  function request() {
    const asked = { id: `request ${step}`, table: ['a', 'b'][random(2)], where: [undefined, '2', '3'][random(3)] };
    const order = {
      kind: 'start',
      id: asked.id,
      selects: ({ name }) => name === asked.table,
      where: () => asked.where,
    };
    const [{ plan, tables, sequencer }, to, from] = [capture, output, capture];
    sequencer
      .between(async () => {
        await obey(order, plan, tables);
        await to.commit(from.checkpoint());
        accepted.push({ ...asked, at: from.checkpoint().position.pos });
      })
      .catch((error) => {
        if (error !== 'crash' && error.name !== 'SnapshotCommandError') failure = error;
      });
  }

  let rebuiltAt = -1;
  function rebuild() {
    server.rebuild('a', random(2) === 0);
    readAgain.add('a');
    rebuiltAt = server.log.length;
  }

  restart();
  const reading = () => kafka.checkpoint.state.snapshots.length > 0 || !capture.plan.empty;
  for (; step < BUSY_STEPS || reading() || kafka.checkpoint.position.pos < server.log.length; step++) {
    await settle();
    if (failure) throw failure;
    if (step > MOST_STEPS)
      throw new Error(`the snapshot never ended: ${JSON.stringify([scenario, capture.progress()])}`);
    clock.advance(STEP_MS);
    // As the committer's timer does.
    if (step % 50 === 0) capture.sequencer.wake();
    if (scenario.grows && step % STEPS_AN_APPEND === 0 && reading()) server.append('a');
    if (step === BUSY_STEPS) locked = undefined;
    const roll = step < BUSY_STEPS ? random(200) : 50 + random(150);
    const ready = waiting.filter((call) => call.ready());
    if (roll < 2) restart();
    else if (roll < 4) server.alter();
    else if (roll < 5 && scenario.rebuilds) rebuild();
    else if (roll < 8 && scenario.requests) request();
    else if (roll === 8) locked = locked ? undefined : Object.keys(TABLES)[random(3)];
    else if (roll < 50) server.write();
    else if (roll < 90) server.visible = Math.min(server.visible + 1, server.log.length);
    else if (ready.length > 0) waiting.splice(waiting.indexOf(ready[random(ready.length)]), 1)[0].resolve();
  }
  capture.sequencer.end('crash');

  const tables = Object.entries(TABLES).map(([name, keyed]) => ({
    name,
    keyed,
    everyChange: !['plain', 'older records'].includes(kinds[name]),
    readAgain: readAgain.has(name),
    altered: server.at(server.log.length, name).version > 0,
    drifts: kafka.checkpoint.state.drifts.filter(({ table }) => table === `db.${name}`).map(({ code }) => code),
    rows: server.at(server.log.length, name).rows,
    rowsAt: (position) => server.at(position, name).rows,
    changes: server.log.slice(start).flatMap(({ changes }) => changes.filter(({ table }) => table === name)),
    requests: accepted.filter(({ table }) => table === name),
    rebuiltAt: name === 'a' ? rebuiltAt : -1,
  }));
  return { topic: kafka.topic, tables };
}
