import { randomUUID } from 'node:crypto';
import { TailraceError } from '../../errors.ts';
import { check } from '../broker-error.ts';
import { Code } from '../error-codes.ts';
import { type Address, formatAddress } from '../kafkajs/handshake.ts';
import { ask } from '../kafkajs/requests.ts';
import type { Brokers } from '../network/brokers.ts';
import { descriptionOf, type GroupDescription } from './group-protocol.ts';

export interface LiveGroup extends GroupDescription {
  readonly groupId: string;
}

export interface GroupSurvey {
  readonly groups: readonly LiveGroup[];
  /** Each is a reason why there may be more. */
  readonly gaps: readonly string[];
}

/** One broker that is away must not hold up the survey of the others. */
const BROKER_TIMEOUT_MS = 5000;
const NOT_ALLOWED = 'this Kafka user may not describe every group';

/** A broker lists only the groups that it coordinates. */
async function surveyBroker(brokers: Brokers, address: Address, types: readonly string[]): Promise<GroupSurvey> {
  const connection = brokers.at(address, 'coordinator', BROKER_TIMEOUT_MS);
  await connection.ready;
  const listing = await ask(connection, 'listGroups', {});
  if (listing.errorCode === Code.CLUSTER_AUTHORIZATION_FAILED) return { groups: [], gaps: [NOT_ALLOWED] };
  check(listing.errorCode, 'list its groups');
  // The list silently leaves out what the user may not describe. The answer about a group that cannot exist shows that.
  const probe = randomUUID();
  const listed = listing.groups
    .filter(({ protocolType }) => types.includes(protocolType))
    .map(({ groupId }) => groupId);
  const { groups } = await ask(connection, 'describeGroups', { groupIds: [...listed, probe] });
  const allowed = groups.filter(({ errorCode }) => errorCode !== Code.GROUP_AUTHORIZATION_FAILED);
  const described = allowed.filter(({ groupId }) => groupId !== probe);
  for (const { errorCode, groupId } of described) check(errorCode, `describe group "${groupId}"`);
  return {
    groups: described
      .filter(({ members }) => members.length > 0)
      .map((it) => ({ groupId: it.groupId, ...descriptionOf(it) })),
    gaps: allowed.length < groups.length ? [NOT_ALLOWED] : [],
  };
}

/** The groups of these protocol types that have members, as far as this user is shown them. */
export async function surveyGroups(brokers: Brokers, types: readonly string[]): Promise<GroupSurvey> {
  const metadata = await brokers.retry(() => brokers.metadata([]));
  const surveys = await Promise.all(
    metadata.brokers.map((address) =>
      brokers
        .retry(() => surveyBroker(brokers, address, types), BROKER_TIMEOUT_MS)
        .catch((error: unknown): GroupSurvey => {
          brokers.signal.throwIfAborted();
          if (!(error instanceof TailraceError)) throw error;
          return {
            groups: [],
            gaps: [`the broker at ${formatAddress(address)} did not show its groups (${error.message})`],
          };
        }),
    ),
  );
  return { groups: surveys.flatMap(({ groups }) => groups), gaps: [...new Set(surveys.flatMap(({ gaps }) => gaps))] };
}
