import { randomBytes } from 'node:crypto';
import { check, type Refusal } from '../broker-error.ts';
import { Code } from '../error-codes.ts';
import { ask, type ResponseOf } from '../kafkajs/requests.ts';
import type { Brokers } from '../network/brokers.ts';
import type { BrokerConnection } from '../network/connection.ts';
import { Coordinator } from '../network/coordinator.ts';
import type { GroupSettings } from '../settings.ts';

export interface GroupDescription {
  readonly state: string;
  readonly protocolType: string;
  readonly members: readonly {
    readonly memberId: string;
    readonly clientId: string;
    readonly host: string;
    /** Both are empty while the group rebalances. */
    readonly metadata: Buffer;
    readonly assignment: Buffer;
  }[];
}

const DEFAULT_SESSION_TIMEOUT_MS = 10_000;
const DEFAULT_REBALANCE_TIMEOUT_MS = 60_000;

const refusal = ({ settings }: BrokerConnection, group: string): Refusal => ({ access: { client: settings, group } });

export function descriptionOf(group: ResponseOf<'describeGroups'>['groups'][number]): GroupDescription {
  const members = group.members.map(({ memberId, clientId, clientHost, memberMetadata, memberAssignment }) => ({
    memberId,
    clientId,
    host: clientHost,
    metadata: memberMetadata,
    assignment: memberAssignment,
  }));
  return { state: group.state, protocolType: group.protocolType, members };
}

export function describeGroup(brokers: Brokers, groupId: string): Promise<GroupDescription> {
  const coordinator = new Coordinator(brokers, 'group', groupId);
  return brokers.retry(() =>
    coordinator.call(async (connection) => {
      const group = (await ask(connection, 'describeGroups', { groupIds: [groupId] })).groups[0]!;
      check(group.errorCode, `describe group "${groupId}"`, refusal(connection, groupId));
      return descriptionOf(group);
    }),
  );
}

/** One member's requests to its group's coordinator, each tried once. */
export class GroupProtocol {
  memberId = '';
  instanceId: string | null;
  readonly sessionTimeoutMs: number;
  readonly #rebalanceTimeoutMs: number;
  readonly #settings: GroupSettings;
  readonly #coordinator: Coordinator;
  #joinConnection: BrokerConnection | undefined;
  #nonce = randomBytes(8);

  constructor(brokers: Brokers, settings: GroupSettings) {
    this.#settings = settings;
    this.#coordinator = new Coordinator(brokers, 'group', settings.groupId);
    this.instanceId = settings.instanceId ?? null;
    this.sessionTimeoutMs = settings.sessionTimeoutMs ?? DEFAULT_SESSION_TIMEOUT_MS;
    this.#rebalanceTimeoutMs = settings.rebalanceTimeoutMs ?? DEFAULT_REBALANCE_TIMEOUT_MS;
  }

  /**
   * The coordinator starts no rebalance for a follower that joins with what it said before. So a second protocol,
   * which is never chosen, carries a nonce.
   */
  forceRebalance(): void {
    this.#nonce = randomBytes(8);
  }

  join(): Promise<ResponseOf<'joinGroup'>> {
    const { groupId, protocolType, protocolName } = this.#settings;
    return this.#coordinator.call(async (connection) => {
      this.#joinConnection = connection;
      const request = {
        ...this.#member(),
        sessionTimeout: this.sessionTimeoutMs,
        rebalanceTimeout: this.#rebalanceTimeoutMs,
        protocolType,
        groupProtocols: [
          { name: protocolName, metadata: this.#settings.metadata() },
          { name: `${protocolName}-nonce`, metadata: this.#nonce },
        ],
      };
      const answer = await ask(connection, 'joinGroup', request, this.#rebalanceTimeoutMs);
      if (answer.errorCode === Code.NONE || answer.errorCode === Code.MEMBER_ID_REQUIRED)
        this.memberId = answer.memberId;
      check(answer.errorCode, `admit a member to group "${groupId}"`, refusal(connection, groupId));
      return answer;
    });
  }

  sync(generationId: number, assignments: ReadonlyMap<string, Buffer>): Promise<Buffer> {
    const groupAssignment = [...assignments].map(([memberId, memberAssignment]) => ({ memberId, memberAssignment }));
    return this.#coordinator.call(async (connection) => {
      this.#joinConnection = connection;
      const request = { ...this.#member(), generationId, groupAssignment };
      const answer = await ask(connection, 'syncGroup', request, this.#rebalanceTimeoutMs);
      check(
        answer.errorCode,
        `hand out the assignment of group "${request.groupId}"`,
        refusal(connection, request.groupId),
      );
      return answer.memberAssignment;
    });
  }

  /** It has its own connection, since a join holds the other for as long as the rebalance takes. */
  heartbeat(groupGenerationId: number): Promise<void> {
    const request = { ...this.#member(), groupGenerationId };
    const beat = async (connection: BrokerConnection): Promise<void> => {
      const { errorCode } = await ask(connection, 'heartbeat', request);
      check(errorCode, `keep a member in group "${request.groupId}"`, refusal(connection, request.groupId));
    };
    return this.#coordinator.call(beat, 'heartbeat', this.sessionTimeoutMs / 2);
  }

  /** Ends the wait for a join or a sync. */
  interrupt(reason: string): void {
    this.#joinConnection?.drop(reason);
  }

  async leave(): Promise<void> {
    const { groupId, ...member } = this.#member();
    const leave = (connection: BrokerConnection) =>
      ask(connection, 'leaveGroup', { groupId, memberId: member.memberId, members: [member] });
    if (member.memberId !== '') await this.#coordinator.call(leave, 'heartbeat');
  }

  #member(): { groupId: string; memberId: string; groupInstanceId: string | null } {
    return { groupId: this.#settings.groupId, memberId: this.memberId, groupInstanceId: this.instanceId };
  }
}
