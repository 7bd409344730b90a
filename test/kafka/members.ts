import { waitFor } from '../support/wait-for.ts';

/** Joins with a leader that gives each member its own metadata and everyone's, and records what happens. */
export function join(cluster, groupId, name, settings = {}) {
  const seen = { assignments: [], losses: [], errors: [] };
  const member = cluster.joinGroup({
    groupId,
    protocolType: 'test',
    protocolName: 'names',
    sessionTimeoutMs: 60_000,
    heartbeatIntervalMs: 100,
    metadata: () => Buffer.from(name),
    assign(members) {
      const names = members.map(({ metadata }) => metadata.toString()).sort();
      return new Map(members.map(({ memberId, metadata }) => [memberId, Buffer.from(`${metadata} of ${names}`)]));
    },
    onAssigned: (assignment) => seen.assignments.push(assignment),
    onLost: (reason) => seen.losses.push(reason),
    onError: (error) => seen.errors.push(error),
    ...settings,
  });
  const assigned = (text) =>
    waitFor(async () => {
      const confirmed = await member.confirm();
      return confirmed?.assignment.toString() === text && seen.assignments.includes(confirmed) && confirmed;
    });
  return { member, assigned, ...seen };
}
