import { electPreferredLeaders } from '../raw-kafka.ts';
import { type Fault, happens, pauseBetween, pick } from './fault.ts';

/** Hands every partition of the topics that `chosen` accepts to another of its replicas. */
async function moveLeaders(rig, chosen: (topic: string) => boolean) {
  const describe = async () => (await rig.describeTopics()).filter(({ name }) => chosen(name));
  const leadersOf = (topics) =>
    topics.flatMap(({ name, partitions }) => partitions.map((it) => `${name} ${it.partitionId} ${it.leader}`));
  const before = await describe();
  if (before.length === 0) return false;
  const topics = before.map(({ name, partitions }) => ({
    topic: name,
    partitionAssignment: partitions.map(({ partitionId, leader, replicas }) => ({
      partition: partitionId,
      replicas: [...replicas.filter((id) => id !== leader), leader],
    })),
  }));
  await rig.administer((admin) => admin.alterPartitionReassignments({ topics }));
  const all = before.map(({ name, partitions }) => ({
    topic: name,
    partitions: partitions.map((it) => it.partitionId),
  }));
  await electPreferredLeaders(rig.kafka.brokers[0], all);
  const old = new Set(leadersOf(before));
  return happens(async () => leadersOf(await describe()).some((leader) => !old.has(leader)), 5000, 200);
}

// A worker is away for less than its session or for more, so its connectors stay or move.
export const PROCESS_FAULTS: Record<string, Fault> = {
  'worker killed': {
    holds: 'worker',
    share: 4,
    async inject({ worker, random, sessionMs }) {
      await worker.kill();
      await pauseBetween(random, 0, 1.5 * sessionMs);
      await worker.start();
    },
  },
  'worker frozen and woken': {
    holds: 'worker',
    share: 4,
    async inject({ worker, random, sessionMs }) {
      worker.signal('SIGSTOP');
      await pauseBetween(random, 0.5 * sessionMs, 2 * sessionMs);
      worker.signal('SIGCONT');
    },
  },
  'broker killed': {
    holds: 'brokers',
    share: 1,
    async inject({ rig, random }) {
      const node = pick(random, rig.kafka.nodes);
      await rig.allInSync();
      await node.kill();
      await pauseBetween(random, 0, 4000);
      await node.start();
      await rig.allInSync();
    },
  },
  'broker frozen and woken': {
    holds: 'brokers',
    share: 1,
    async inject({ rig, random }) {
      const node = pick(random, rig.kafka.nodes);
      await node.signal('SIGSTOP');
      await pauseBetween(random, 2000, 6000);
      await node.signal('SIGCONT');
      await rig.allInSync();
    },
  },
  'partition leaders moved': {
    holds: 'brokers',
    share: 3,
    inject: ({ rig }) => moveLeaders(rig, (topic) => !topic.startsWith('__')),
  },
  'transaction coordinator moved': {
    holds: 'brokers',
    share: 3,
    inject: ({ rig }) => moveLeaders(rig, (topic) => topic === '__transaction_state'),
  },
  'group coordinator moved': {
    holds: 'brokers',
    share: 1,
    inject: ({ rig }) => moveLeaders(rig, (topic) => topic === '__consumer_offsets'),
  },
};
