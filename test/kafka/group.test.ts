import { createHook } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { uniqueName } from '../support/names.ts';
import { sharedKafka } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import { administer, connect } from './clients.ts';
import { join } from './members.ts';

const kafka = await sharedKafka();

test("members get the leader's assignment, and a new one when another leaves", async () => {
  const [cluster, group] = [connect(kafka), uniqueName('group')];
  const [a, b] = [join(cluster, group, 'a'), join(cluster, group, 'b')];
  const [first, second] = await Promise.all([a.assigned('a of a,b'), b.assigned('b of a,b')]);
  expect(first).toMatchObject({ generation: second.generation, leaderId: second.leaderId });

  const [theirs] = (await administer(kafka, (admin) => admin.describeGroups([group]))).groups;
  expect(theirs).toMatchObject({ protocolType: 'test', protocol: 'names', state: 'Stable' });
  const ours = await cluster.describeGroup(group);
  expect(ours.protocolType).toBe('test');
  expect(ours.members.map((m) => [m.memberId, m.metadata])).toEqual(
    theirs.members.map((m) => [m.memberId, m.memberMetadata]),
  );

  await b.member.close();
  expect(await b.member.confirm()).toBeUndefined();
  expect((await a.assigned('a of a')).generation).toBeGreaterThan(first.generation);
  expect(a.losses).toEqual([]);
});

test('a group that nobody joined has no members', async () => {
  expect((await connect(kafka).describeGroup(uniqueName('group'))).members).toEqual([]);
});

test('a follower can start a rebalance although its metadata is unchanged', async () => {
  const [cluster, group] = [connect(kafka), uniqueName('group')];
  await join(cluster, group, 'a').assigned('a of a');
  const follower = join(cluster, group, 'b');
  const before = await follower.assigned('b of a,b');
  expect(before.leaderId).not.toBe(before.memberId);
  follower.member.rejoin();
  expect((await follower.assigned('b of a,b')).generation).toBeGreaterThan(before.generation);
});

test('a member does not confirm a generation that the group is leaving behind', async () => {
  const [cluster, group] = [connect(kafka), uniqueName('group')];
  const unaware = join(cluster, group, 'a', { heartbeatIntervalMs: 100_000, sessionTimeoutMs: 300_000 });
  await unaware.assigned('a of a');
  join(cluster, group, 'b');
  await waitFor(async () => (await cluster.describeGroup(group)).state === 'PreparingRebalance');
  expect(unaware.member.current).toBeDefined();
  expect(await unaware.member.confirm()).toBeUndefined();
  await unaware.assigned('a of a,b');
});

test('a process with the instance id of another replaces it at once, and they do not fight', async () => {
  const [cluster, group] = [connect(kafka), uniqueName('group')];
  const old = join(cluster, group, 'old', { instanceId: 'w1', heartbeatIntervalMs: 1e5, sessionTimeoutMs: 3e5 });
  await old.assigned('old of old');
  const successor = join(cluster, group, 'new', { instanceId: 'w1' });
  await successor.assigned('new of new');
  expect(successor.assignments.map(({ assignment }) => assignment.toString())).toEqual(['new of new']);
  expect(await old.member.confirm()).toBeUndefined();
  expect(old.losses).toEqual([expect.stringContaining('FENCED_INSTANCE_ID')]);
  await successor.assigned('new of new,old');
  expect(successor.losses).toEqual([]);
});

test('another protocol in the group is reported with its remedy', async () => {
  const [cluster, group] = [connect(kafka), uniqueName('group')];
  await join(cluster, group, 'a', { protocolType: 'connect' }).assigned('a of a');
  const { errors } = join(cluster, group, 'b');
  expect(await waitFor(() => errors[0])).toMatchObject({
    recovery: 'fail',
    remedy: expect.stringContaining('group.id'),
  });
});

test('a leader whose assignment fails reports it and tries again', async () => {
  let calls = 0;
  const assign = async ([{ memberId }]) => {
    if (calls++ === 0) throw new Error('not yet');
    return new Map([[memberId, Buffer.from('done')]]);
  };
  const leader = join(connect(kafka), uniqueName('group'), 'a', { assign });
  await leader.assigned('done');
  expect(leader.errors.map(({ message }) => message)).toEqual(['not yet']);
});

test('an idle connection runs no timer', async () => {
  await connect(kafka).describe();
  const types = [];
  const hook = createHook({ init: (_id, type) => void types.push(type) }).enable();
  await sleep(300);
  hook.disable();
  // The sleep is one, and the test runner may have some.
  expect(types.filter((type) => type === 'Timeout').length).toBeLessThan(5);
});
