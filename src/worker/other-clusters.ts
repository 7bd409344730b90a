import { setTimeout as delay } from 'node:timers/promises';
import type { WorkerConfig } from '../config/worker/worker-config.ts';
import { TailraceError } from '../errors.ts';
import type { KafkaCluster } from '../kafka/cluster.ts';
import type { LiveGroup } from '../kafka/group/live-groups.ts';
import type { Log } from '../log.ts';
import { CONNECT_PROTOCOL_TYPE } from './connect-protocol.ts';
import { PROTOCOL_TYPE } from './group-protocol.ts';
import { type LiveCluster, liveClusterOf } from './live-cluster.ts';
import { readTraces, type StorageTraces } from './storage-traces.ts';

/** A worker that was killed stays in its group until its session ends, which takes 10 s by default. */
const LONGEST_WAIT_MS = 15_000;
const SESSION_MARGIN_MS = 2000;
const POLL_MS = 500;
/** Connect's default `inter.worker.key.ttl.ms`, and a margin for the clocks. */
const SESSION_KEY_LIFE_MS = 65 * 60_000;

/** An older offset may well be a stopped cluster's, whose connector has a namesake elsewhere. */
const FRESH_OFFSET_MS = 10 * 60_000;

export interface StartCheck {
  readonly kafka: KafkaCluster;
  readonly config: WorkerConfig;
  readonly workerId: string;
  readonly log: Log;
  readonly signal: AbortSignal;
  /** Told why the start is held up. */
  onWait(reason: string): void;
}

/** Another group, and the storage topics that it is seen to use. */
interface Sharer {
  readonly group: LiveGroup;
  readonly topics: readonly string[];
}

/**
 * The topics that a cluster which does not name its own has left traces in. An address or a connector's name alone proves
 * nothing: after a take-over, a new Connect cluster for the sinks may well have the old one's address and names.
 */
function tracedTopics({ workers, java }: LiveCluster, traces: StorageTraces, topics: WorkerConfig['topics']): string[] {
  const runs = new Set([...workers.values()].flat());
  const runsOurs = java?.awaitsWorker || traces.runnable.every((name) => runs.has(name));
  const wroteStatus = traces.placed.some(({ name, workerId }) => workers.get(workerId)?.includes(name));
  const wroteOffset = [...runs].some((name) => Date.now() - (traces.strayOffsets.get(name) ?? 0) < FRESH_OFFSET_MS);
  const hasLeader = Date.now() - (traces.sessionKeyAt ?? 0) < SESSION_KEY_LIFE_MS;
  const hasSameConnectors = runs.size === traces.connectors.length && traces.connectors.every((name) => runs.has(name));
  const readsConfigs =
    java !== undefined && hasLeader && hasSameConnectors && java.configOffset <= traces.configEnd + 1;
  return [
    ...(readsConfigs ? [topics.config.name] : []),
    ...(wroteOffset ? [topics.offset.name] : []),
    ...(wroteStatus && runsOurs ? [topics.status.name] : []),
  ];
}

/** Both kinds of worker have their worker id in their member id, which the broker shows during a rebalance too. */
function mayHaveWritten({ members }: LiveGroup, { placed }: StorageTraces): boolean {
  return placed.some(({ workerId }) => members.some(({ memberId }) => memberId.includes(`${workerId}-`)));
}

async function findSharers(
  { kafka, config, workerId }: StartCheck,
  existing: readonly string[],
  traced: () => Promise<StorageTraces>,
  known: readonly Sharer[],
): Promise<{ sharers: Sharer[]; gaps: string[] }> {
  const survey = await kafka.surveyGroups([PROTOCOL_TYPE, CONNECT_PROTOCOL_TYPE]);
  const own = survey.groups.find(({ groupId }) => groupId === config.groupId);
  // Workers on different hosts may advertise one loopback address, so our own statuses must not count against another.
  const ownIds = new Set([workerId, ...((own && liveClusterOf(own))?.workers.keys() ?? [])]);
  const gaps = new Set(survey.gaps);
  const sharers: Sharer[] = [];
  for (const group of survey.groups.filter((it) => it !== own)) {
    const cluster = liveClusterOf(group);
    // A group that was found a moment ago is not lost from sight when it rebalances.
    let topics =
      known.find((it) => it.group.groupId === group.groupId && cluster === undefined)?.topics ??
      (cluster?.topics && existing.filter((topic) => cluster.topics!.includes(topic)));
    if (topics === undefined) {
      const all = await traced();
      const traces = { ...all, placed: all.placed.filter((it) => !ownIds.has(it.workerId)) };
      for (const topic of traces.unread) gaps.add(`topic "${topic}" could not be read to its end`);
      if (cluster) topics = tracedTopics(cluster, traces, config.topics);
      else topics = mayHaveWritten(group, traces) ? [config.topics.status.name] : [];
    }
    if (topics.length > 0) sharers.push({ group, topics });
  }
  return { sharers: sharers.sort((a, b) => b.topics.length - a.topics.length), gaps: [...gaps] };
}

function describe({ group: { groupId, protocolType, members }, topics }: Sharer): string {
  const kind = protocolType === PROTOCOL_TYPE ? 'Tailrace' : 'Java Kafka Connect';
  const hosts = [...new Set(members.map(({ host }) => host.replace(/^\//, '')))].join(', ');
  const names = topics.map((topic) => `"${topic}"`).join(', ');
  return `group "${groupId}", with ${members.length} live ${kind} worker(s) on ${hosts}, uses ${names}`;
}

function inUseError(sharers: readonly Sharer[]): TailraceError {
  const message = `another cluster is alive on this worker's storage topics: ${sharers.map(describe).join('; ')}.`;
  const { groupId, protocolType } = sharers[0]!.group;
  const remedy = [
    "Nothing was written. Two clusters on the same topics would run the same connectors, and spoil each other's offsets.",
    `To take over, stop every worker of that cluster, then start with its group.id=${groupId} and its storage topics; see docs/migrating.md. A worker that was killed counts as live until its session.timeout.ms has passed.`,
    ...(protocolType === PROTOCOL_TYPE ? [`To join that cluster, set group.id=${groupId}.`] : []),
    'To run beside it, give this worker its own config.storage.topic, offset.storage.topic, status.storage.topic and state.storage.topic.',
  ];
  return new TailraceError('StorageInUseError', message, { remedy: remedy.join('\n') });
}

/** Throws if workers of another group are alive on the storage topics. It creates and writes nothing. */
export async function refuseOtherClusters(check: StartCheck): Promise<void> {
  const { kafka, config, log, signal } = check;
  const names = Object.values(config.topics).map(({ name }) => name);
  const described = await Promise.all(names.map((name) => kafka.describeTopic(name)));
  const existing = names.filter((_, index) => described[index] !== undefined);
  if (existing.length === 0) return;
  let traces: Promise<StorageTraces> | undefined;
  const traced = () => (traces ??= readTraces(kafka, config.topics, existing));
  const deadline = performance.now() + Math.min(config.sessionTimeoutMs + SESSION_MARGIN_MS, LONGEST_WAIT_MS);
  let known: readonly Sharer[] = [];
  for (;;) {
    const { sharers, gaps } = await findSharers(check, existing, traced, known);
    if (sharers.length === 0) {
      if (gaps.length === 0) return;
      log.warn(
        `Could not check that no other cluster is alive on the storage topics: ${gaps.join('; ')}. ` +
          `See for yourself that only workers with group.id=${config.groupId} use ${names.join(', ')}.`,
      );
      return;
    }
    if (performance.now() >= deadline) throw inUseError(sharers);
    check.onWait(`Waiting to see whether another cluster has stopped: ${sharers.map(describe).join('; ')}.`);
    known = sharers;
    await delay(POLL_MS, undefined, { signal });
  }
}
