import type { GroupMemberInfo } from '../kafka/settings.ts';
import { type Claim, type Placement, place } from './placement.ts';

/** Not Connect's `connect`, so the broker never lets the two kinds of worker into one group. */
export const PROTOCOL_TYPE = 'tailrace';
export const PROTOCOL_NAME = 'sticky-v1';

export interface WorkerIdentity {
  /** The advertised `host:port`, as Connect's `worker_id`. */
  readonly id: string;
  readonly url: string;
  readonly version: string;
}

export interface JoinRequest extends Claim {
  readonly worker: WorkerIdentity;
  /** Lets the leader find itself among the members: two hosts may advertise one loopback address. */
  readonly incarnation: string;
  /** The broker starts a rebalance for a follower only if its metadata has changed. */
  readonly configOffset: number;
  /** Its storage topics, by which a worker of another group knows that they are taken. Earlier releases do not say. */
  readonly topics?: readonly string[];
}

export interface PlacedWorker extends WorkerIdentity, Placement {
  readonly leader: boolean;
}

/** Every member is told the whole placement, so that any can say where a connector runs. */
export interface Assignment {
  readonly workers: readonly PlacedWorker[];
  /** The receiver's index in `workers`. */
  readonly self: number;
}

export const encodeJoinRequest = (request: JoinRequest): Buffer => Buffer.from(JSON.stringify(request));

/** Undefined if the leader left this member out. */
export function decodeAssignment(bytes: Buffer): Assignment | undefined {
  return bytes.length === 0 ? undefined : JSON.parse(bytes.toString());
}

export function assignConnectors(
  connectors: readonly string[],
  members: readonly GroupMemberInfo[],
  leaderIncarnation: string,
): Map<string, Buffer> {
  const joined = members
    .map(({ memberId, metadata }) => ({ memberId, ...(JSON.parse(metadata.toString()) as JoinRequest) }))
    .toSorted((a, b) => a.worker.id.localeCompare(b.worker.id));
  const placements = place(connectors, joined);
  const workers = joined.map(({ worker, incarnation }, index) => ({
    ...worker,
    ...placements[index]!,
    leader: incarnation === leaderIncarnation,
  }));
  const encode = (assignment: Assignment) => Buffer.from(JSON.stringify(assignment));
  return new Map(joined.map(({ memberId }, self) => [memberId, encode({ workers, self })]));
}
