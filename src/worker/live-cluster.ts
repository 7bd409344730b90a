import type { LiveGroup } from '../kafka/group/live-groups.ts';
import { CONNECT_PROTOCOL_TYPE, decodeConnectMember } from './connect-protocol.ts';
import { decodeAssignment, type JoinRequest } from './group-protocol.ts';

/** What the members of a group of Tailrace or Java workers say of themselves. */
export interface LiveCluster {
  /** By worker id, the connectors that each runs. */
  readonly workers: ReadonlyMap<string, readonly string[]>;
  /** Its storage topics. Java workers and earlier releases do not name them. */
  readonly topics?: readonly string[] | undefined;
  /** Of Java workers: see `ConnectMember`. */
  readonly java?: { readonly configOffset: number; readonly awaitsWorker: boolean };
}

function ofJava({ members }: LiveGroup): LiveCluster {
  const decoded = members.map(({ metadata, assignment }) => decodeConnectMember(metadata, assignment));
  return {
    workers: new Map(decoded.map(({ workerId, connectors }) => [workerId, connectors])),
    java: {
      configOffset: Math.max(...decoded.map(({ configOffset }) => configOffset)),
      awaitsWorker: decoded.some(({ awaitsWorker }) => awaitsWorker),
    },
  };
}

function ofTailrace({ members }: LiveGroup): LiveCluster {
  const topics = members.flatMap(({ metadata }) => (JSON.parse(metadata.toString()) as JoinRequest).topics ?? []);
  const workers = new Map<string, string[]>();
  for (const { id, connectors, leaving } of decodeAssignment(members[0]!.assignment)!.workers) {
    workers.set(id, [...(workers.get(id) ?? []), ...connectors, ...leaving]);
  }
  return { workers, topics: topics.length > 0 ? topics : undefined };
}

/** Undefined while the group rebalances, when the broker shows no metadata, and for a protocol that is not known here. */
export function liveClusterOf(group: LiveGroup): LiveCluster | undefined {
  try {
    return group.protocolType === CONNECT_PROTOCOL_TYPE ? ofJava(group) : ofTailrace(group);
  } catch {
    return undefined;
  }
}
