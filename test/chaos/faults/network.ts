import { exchange } from '../raw-kafka.ts';
import { type Fault, happens, pauseBetween, pick } from './fault.ts';

const PRODUCE = 0;
const END_TXN = 26;
const TRAFFIC_WAIT_MS = 8000;

/** The transactional id of the request that `bytes` begin, if it is of this kind and a task's. */
function taskOf(bytes: Buffer, apiKey: number, group: string) {
  // size:i32 api:i16 version:i16 correlation:i32 client:string transactional id:string
  if (bytes.length < 16 || bytes.readInt16BE(4) !== apiKey) return undefined;
  const at = 14 + bytes.readUInt16BE(12);
  if (bytes.length < at + 2) return undefined;
  const id = bytes.toString('latin1', at + 2, at + 2 + bytes.readUInt16BE(at));
  return id.startsWith(group) ? id : undefined;
}

/** Shows all bytes to and from the brokers to `inspect`, until `done` holds or the wait is over. */
async function intercept(rig, inspect, done, timeoutMs = TRAFFIC_WAIT_MS) {
  for (const proxy of rig.brokerProxies) proxy.inspect = (...seen) => done() || inspect(...seen, proxy);
  await happens(done, timeoutMs, 2);
  for (const proxy of rig.brokerProxies) proxy.inspect = () => true;
  return done();
}

/** Lets requests of this kind through, and cuts the connection in place of the answer. */
function loseAnswers({ rig, group }, apiKey: number, count: number) {
  const asked = new WeakSet();
  let lost = 0;
  const inspect = (bytes, from, link) => {
    if (from === 'client' && taskOf(bytes, apiKey, group)) asked.add(link);
    if (from === 'client' || !asked.has(link)) return true;
    lost++;
    link.cut();
    return false;
  };
  return intercept(rig, inspect, () => lost >= count).then(() => lost > 0);
}

/** KAFKA-17754: a commit request is held back, and delivered while the same task is writing its next transaction. */
async function delayCommit({ rig, group }) {
  let held;
  const hold = (bytes, from, link, proxy) => {
    const task = from === 'client' && taskOf(bytes, END_TXN, group);
    if (!task) return true;
    held = { bytes, task, broker: `${proxy.host}:${proxy.targetPort}` };
    link.cut();
    return false;
  };
  if (!(await intercept(rig, hold, () => held !== undefined))) return false;
  let delivered;
  const deliver = () => {
    delivered ??= exchange(held.broker, held.bytes).then(Boolean, () => false);
    return delivered;
  };
  const watch = (bytes, from) => from === 'client' && taskOf(bytes, PRODUCE, group) === held.task && void deliver();
  await intercept(
    rig,
    (bytes, from) => void watch(bytes, from),
    () => delivered !== undefined,
  );
  return deliver();
}

function linkFaults(what: string, proxyOf): Record<string, Fault> {
  const fault = (harm): Fault => ({
    holds: `way to ${what}`,
    share: 2,
    async inject(scene) {
      const proxy = proxyOf(scene);
      if (proxy.links.size === 0) return false;
      await harm(proxy, scene.random);
    },
  });
  return {
    [`${what} connections cut`]: fault((proxy) => proxy.cut()),
    [`${what} connections half open`]: fault((proxy) => proxy.goHalfOpen()),
    [`${what} connections stalled`]: fault(async (proxy, random) => {
      proxy.stall();
      await pauseBetween(random, 500, 5000);
      proxy.resume();
    }),
  };
}

export const NETWORK_FAULTS: Record<string, Fault> = {
  ...linkFaults('Kafka', ({ rig, random }) => pick(random, rig.brokerProxies)),
  ...linkFaults('MySQL', ({ rig }) => rig.database.proxy),
  'acknowledgements lost': {
    holds: 'interception',
    share: 2,
    inject: (scene) => loseAnswers(scene, PRODUCE, 1 + scene.random(4)),
  },
  'answer to a commit lost': { holds: 'interception', share: 2, inject: (scene) => loseAnswers(scene, END_TXN, 1) },
  'commit request delivered late': { holds: 'interception', share: 2, inject: delayCommit },
};
