import { randomUUID } from 'node:crypto';
import type { WorkerConfig } from '../config/worker/worker-config.ts';
import { describeError, TailraceError } from '../errors.ts';
import type { GroupMember, KafkaCluster } from '../kafka/cluster.ts';
import type { GroupAssignment } from '../kafka/settings.ts';
import type { Log } from '../log.ts';
import type { ConfigStore } from './config-store.ts';
import { CONNECT_PROTOCOL_TYPE } from './connect-protocol.ts';
import { sourceClassOf } from './connector-class.ts';
import {
  type Assignment,
  assignConnectors,
  decodeAssignment,
  encodeJoinRequest,
  type PlacedWorker,
  PROTOCOL_NAME,
  PROTOCOL_TYPE,
  type WorkerIdentity,
} from './group-protocol.ts';

export interface MembershipEvents {
  /** The connectors that this worker runs, or has not finished stopping. */
  holds(): readonly string[];
  /** A rebalance has ended, or the session is lost. */
  onChange(): void;
}

/** Two kinds of worker would each run every connector, and fence each other for ever. */
export async function refuseForeignGroup(kafka: KafkaCluster, groupId: string): Promise<void> {
  const { protocolType, members } = await kafka.describeGroup(groupId);
  if (members.length === 0 || protocolType === PROTOCOL_TYPE) return;
  const hosts = [...new Set(members.map((member) => member.host.replace(/^\//, '')))].join(', ');
  const [kind, remedy] =
    protocolType === CONNECT_PROTOCOL_TYPE
      ? ['Java Kafka Connect worker', 'Stop every one of them, wait for their sessions to end, and start again.']
      : [`"${protocolType}" client`, 'Give the workers a group.id that nothing else uses.'];
  const message = `group "${groupId}" has ${members.length} live ${kind}(s), on ${hosts}.`;
  throw new TailraceError('GroupInUseError', message, { remedy });
}

/** This worker's place in the group, and what the group last said about where each connector runs. */
export class Membership {
  readonly identity: WorkerIdentity;
  readonly #incarnation = randomUUID();
  readonly #configs: ConfigStore;
  readonly #log: Log;
  readonly #events: MembershipEvents;
  #member: GroupMember | undefined;
  #assignment: Assignment | undefined;
  #owners = new Map<string, PlacedWorker>();
  #generation = -1;
  #rebalanceAsked = false;
  #trouble = 'it has not joined its group yet';

  constructor(identity: WorkerIdentity, configs: ConfigStore, log: Log, events: MembershipEvents) {
    this.identity = identity;
    this.#configs = configs;
    this.#log = log;
    this.#events = events;
  }

  /** The last one that this worker was part of. */
  get generation(): number {
    return this.#generation;
  }

  /** Why the worker is out of the group, while it is. */
  get trouble(): string | undefined {
    return this.#assignment ? undefined : this.#trouble;
  }

  get workers(): readonly PlacedWorker[] {
    return this.#assignment?.workers ?? [];
  }

  ownerOf(name: string): PlacedWorker | undefined {
    return this.#owners.get(name);
  }

  owns(name: string): boolean {
    return this.#assignment !== undefined && this.#owners.get(name) === this.workers[this.#assignment.self];
  }

  /** `instanceId` lets the worker take the place of its own dead predecessor without waiting for that session to end. */
  join(kafka: KafkaCluster, config: WorkerConfig, instanceId: string): void {
    const { groupId, sessionTimeoutMs, heartbeatIntervalMs, rebalanceTimeoutMs } = config;
    this.#member = kafka.joinGroup({
      groupId,
      instanceId,
      sessionTimeoutMs,
      heartbeatIntervalMs,
      rebalanceTimeoutMs,
      protocolType: PROTOCOL_TYPE,
      protocolName: PROTOCOL_NAME,
      metadata: () =>
        encodeJoinRequest({
          worker: this.identity,
          incarnation: this.#incarnation,
          holds: this.#events.holds(),
          generation: this.#generation,
          configOffset: this.#configs.offset,
          topics: Object.values(config.topics).map(({ name }) => name),
        }),
      assign: async (members) => {
        await this.#configs.catchUp();
        return assignConnectors(this.#runnable(), members, this.#incarnation);
      },
      onAssigned: (assignment) => this.#accept(assignment),
      onLost: (reason) => this.#lose(reason),
      onError: (error) => {
        this.#trouble = `it cannot join its group: ${error.message}`;
        this.#log.error(`Cannot join the group. ${describeError(error)}`, { group: groupId });
      },
    });
  }

  /** Whether a heartbeat, sent now, shows that what `owns` says is the group's current word. */
  async confirm(): Promise<boolean> {
    const confirmed = await this.#member?.confirm();
    return confirmed?.generation === this.#generation && this.#assignment !== undefined;
  }

  /** Asks for a rebalance if a connector runs nowhere. Every worker sees a new connector, so none waits for a heartbeat. */
  seekOwners(): void {
    if (this.#assignment === undefined) return;
    const leaving = new Set(this.workers.flatMap((worker) => worker.leaving));
    if (this.#runnable().some((name) => !this.#owners.has(name) && !leaving.has(name))) this.#rejoin();
  }

  /** Tells the group, once this worker has stopped all that was taken from it. */
  handOver(): void {
    const leaving = this.#assignment?.workers[this.#assignment.self]?.leaving ?? [];
    if (leaving.length > 0 && !this.#events.holds().some((name) => leaving.includes(name))) this.#rejoin();
  }

  async leave(): Promise<void> {
    await this.#member?.close();
  }

  #rejoin(): void {
    if (this.#rebalanceAsked) return;
    this.#rebalanceAsked = true;
    this.#member?.rejoin();
  }

  #runnable(): string[] {
    return [...this.#configs.connectors.values()].filter(({ config }) => sourceClassOf(config)).map(({ name }) => name);
  }

  #accept({ generation, assignment: bytes }: GroupAssignment): void {
    this.#rebalanceAsked = false;
    const assignment = decodeAssignment(bytes);
    if (assignment === undefined) {
      this.#lose('the leader gave it no assignment');
      this.#rejoin();
      return;
    }
    const { workers, self } = assignment;
    this.#assignment = assignment;
    this.#generation = generation;
    this.#owners = new Map(workers.flatMap((worker) => worker.connectors.map((name) => [name, worker] as const)));
    const { connectors } = workers[self]!;
    this.#log.info('Joined the group', { generation, workers: workers.length, connectors: connectors.length });
    this.#events.onChange();
    this.handOver();
    this.seekOwners();
  }

  #lose(reason: string): void {
    if (this.#assignment) this.#log.warn(`Lost the group's session, so the tasks here stop: ${reason}`);
    this.#assignment = undefined;
    this.#owners = new Map();
    this.#trouble = `it has lost its group's session: ${reason}`;
    this.#events.onChange();
  }
}
