import { setTimeout as delay } from 'node:timers/promises';
import type { Environment, Files } from '../config/sources.ts';
import type { WorkerConfig } from '../config/worker/worker-config.ts';
import type { Task } from '../connector/task.ts';
import { isRetriable } from '../errors.ts';
import { KafkaCluster } from '../kafka/cluster.ts';
import type { Log } from '../log.ts';
import { Admission } from './admission.ts';
import { atMost, unlessAborted } from './bounded-waits.ts';
import { Changes } from './changes.ts';
import { configReader } from './config-reader.ts';
import { loggerRecord } from './config-records.ts';
import type { ConfigEvent } from './config-state.ts';
import { ConfigStore } from './config-store.ts';
import { ConnectorHealth } from './connector-health.ts';
import { ConnectorOffsets } from './connector-offsets.ts';
import { ConnectorSkips } from './connector-skips.ts';
import { ConnectorWarnings } from './connector-warnings.ts';
import { Connectors } from './connectors.ts';
import { Duplicates } from './duplicates.ts';
import type { PlacedWorker, WorkerIdentity } from './group-protocol.ts';
import { Inspector } from './inspector.ts';
import { KAFKA_LOGGER, type Level, type LogLevels, parseLevel, WORKER_LOGGER } from './log-levels.ts';
import { Membership, refuseForeignGroup } from './membership.ts';
import { refuseOtherClusters } from './other-clusters.ts';
import { Refusal } from './refusal.ts';
import { StatusStore } from './status-store.ts';
import { prepareStorageTopics } from './storage-topics.ts';
import { StorageWatch } from './storage-watch.ts';
import { Supervisor } from './supervisor.ts';
import { taskLauncher } from './task-launcher.ts';
import { Timeline } from './timeline/timeline.ts';
import type { WorkerParts } from './worker-parts.ts';

export interface WorkerOptions {
  readonly config: WorkerConfig;
  readonly identity: WorkerIdentity;
  /** Held by at most one live process, and the same after a restart. */
  readonly instanceId: string;
  readonly environment: Environment;
  readonly files: Files;
  readonly levels: LogLevels;
  readonly log: Log;
}

export interface Health {
  readonly status: 'healthy' | 'starting' | 'unhealthy';
  readonly message: string;
}

/** Where a connector's task is: here, on another worker, or nowhere. */
export type TaskLocation = { readonly task: Task } | { readonly owner: PlacedWorker } | undefined;

const BROKER_PATIENCE_MS = 1500;
const START_RETRY_MS = 1000;
/** How long a request waits for a worker that is starting. */
const START_PATIENCE_MS = 10_000;
/** How long a read waits for other workers' writes before it answers from what is known. */
const REFRESH_MS = 1000;
/** For each step of a stop that needs Kafka, which may be away. */
const STOP_STEP_MS = 2000;

/** One member of the cluster. */
export class Worker {
  readonly identity: WorkerIdentity;
  readonly admission: Admission;
  readonly connectors: Connectors;
  readonly offsets: ConnectorOffsets;
  readonly skips: ConnectorSkips;
  readonly warnings: ConnectorWarnings;
  readonly timeline: Timeline;
  readonly connectorHealth: ConnectorHealth;
  readonly inspector: Inspector;
  readonly levels: LogLevels;
  readonly #instanceId: string;
  readonly #parts: WorkerParts;
  readonly #supervisor: Supervisor;
  readonly #stopping = new AbortController();
  #clusterId: string | undefined;
  /** What the start is held up by. */
  #obstacle: string | undefined;
  #loaded = false;

  constructor({ config, identity, instanceId, environment, files, levels, log: root }: WorkerOptions) {
    const log = root.child({ logger: WORKER_LOGGER });
    const kafka = new KafkaCluster(config.kafka, root.child({ logger: KAFKA_LOGGER }));
    const changes = new Changes();
    const configs = new ConfigStore(kafka, config, log, (event) => this.#obey(event));
    const statuses = new StatusStore(kafka, config.topics.status, log, {
      onState: (name) => {
        this.#supervisor.defendStatus(name);
        changes.notify();
      },
      onOutputs: () => this.#supervisor.observeAll(),
    });
    const membership = new Membership(identity, configs, log, {
      holds: () => [...this.#supervisor.local.keys()],
      onChange: () => {
        this.#supervisor.reconcileAll();
        changes.notify();
      },
    });
    const readConfig = configReader(config, environment, files);
    const storage = new StorageWatch(kafka, config.topics, log, () => this.#supervisor.observeAll());
    const timeline = new Timeline({ configs, statuses }, identity.id);
    const duplicates = new Duplicates({ configs, statuses });
    this.#parts = {
      config,
      kafka,
      configs,
      statuses,
      storage,
      timeline,
      duplicates,
      membership,
      changes,
      readConfig,
      log,
    };
    this.#supervisor = new Supervisor(this.#parts, taskLauncher(this.#parts));
    this.#instanceId = instanceId;
    this.identity = identity;
    this.levels = levels;
    this.timeline = timeline;
    this.admission = new Admission(configs, readConfig);
    this.connectors = new Connectors(this.#parts, this.#supervisor, this.admission);
    this.inspector = new Inspector(this.#parts, this.connectors, this.admission);
    this.warnings = new ConnectorWarnings(this.#parts, this.#supervisor);
    this.connectorHealth = new ConnectorHealth(this.#parts, this.#supervisor, this.#stopping.signal);
    this.offsets = new ConnectorOffsets(this.#parts, this.connectors);
    this.skips = new ConnectorSkips(this.#parts, this.#supervisor, this.connectors);
  }

  get clusterId(): string | undefined {
    return this.#clusterId;
  }

  get group(): { readonly id: string; readonly generation: number; readonly workers: readonly PlacedWorker[] } {
    const { generation, workers } = this.#parts.membership;
    return { id: this.#parts.config.groupId, generation, workers };
  }

  /** The connectors that this worker is in charge of. */
  get owned(): string[] {
    return [...this.#supervisor.local].filter(([, local]) => local.tenure === 'owned').map(([name]) => name);
  }

  /** Waits for Kafka for as long as it takes. Rejects with what needs a person; returns early if the worker is stopped. */
  async start(): Promise<void> {
    const { config, kafka, membership } = this.#parts;
    const { signal } = this.#stopping;
    while (!this.#loaded) {
      try {
        await unlessAborted(signal, this.#load());
        this.#loaded = true;
      } catch (error) {
        if (signal.aborted) return;
        if (!isRetriable(error)) throw error;
        this.#holdUp(`Waiting for Kafka: ${(error as Error).message}`);
        await delay(START_RETRY_MS);
      }
    }
    void this.#parts.storage.run(signal);
    membership.join(kafka, config, this.#instanceId);
    this.#parts.changes.notify();
  }

  /** Lets the tasks commit, then leaves the group, so that they move at once. */
  async stop(): Promise<void> {
    const { config, kafka, statuses, membership, log } = this.#parts;
    this.#stopping.abort();
    if (!(await this.#supervisor.close(config.taskShutdownMs + STOP_STEP_MS))) {
      log.warn('A task did not stop in time. It will resume from its last commit.');
    }
    await atMost(STOP_STEP_MS, Promise.all([statuses.flushed(), membership.leave()]));
    statuses.close();
    await atMost(STOP_STEP_MS, kafka.close());
  }

  async health(): Promise<Health> {
    const { membership, statuses, changes } = this.#parts;
    const hasJoined = () => membership.generation >= 0;
    await changes.until(() => hasJoined() || this.#obstacle !== undefined, START_PATIENCE_MS);
    if (this.#stopping.signal.aborted) return { status: 'unhealthy', message: 'Worker is stopping.' };
    if (membership.trouble === undefined) {
      const { trouble } = statuses;
      if (trouble !== undefined) return { status: 'unhealthy', message: `Worker cannot write statuses: ${trouble}` };
      return { status: 'healthy', message: 'Worker has completed startup and is ready to handle requests.' };
    }
    if (hasJoined()) return { status: 'unhealthy', message: `Worker runs no tasks: ${membership.trouble}` };
    return { status: 'starting', message: this.#startingMessage() };
  }

  /** Resolves when requests can be answered, with all that other workers have written so far. */
  async ready(): Promise<void> {
    const { configs, statuses, membership, changes } = this.#parts;
    await changes.until(() => this.#loaded || this.#obstacle !== undefined, START_PATIENCE_MS);
    if (!this.#loaded) throw new Refusal('unavailable', this.#startingMessage());
    if (membership.workers.length > 1) await atMost(REFRESH_MS, Promise.all([configs.catchUp(), statuses.catchUp()]));
  }

  locate(name: string): TaskLocation {
    const { membership } = this.#parts;
    const task = this.#supervisor.local.get(name)?.task;
    if (task) return { task };
    const owner = membership.ownerOf(name);
    return owner && !membership.owns(name) ? { owner } : undefined;
  }

  setClusterLevel(logger: string, level: Level): Promise<void> {
    return this.#parts.configs.write(() => [loggerRecord(logger, level)]);
  }

  async #load(): Promise<void> {
    const { config, kafka, configs, statuses, log } = this.#parts;
    const brokers = config.kafka.brokers.join(',');
    const absent = `Waiting for Kafka: no answer yet from ${brokers}. Start the broker, or correct bootstrap.servers.`;
    const timer = setTimeout(() => this.#obstacle ?? this.#holdUp(absent), BROKER_PATIENCE_MS);
    this.#clusterId = (await kafka.describe().finally(() => clearTimeout(timer))).clusterId;
    this.#obstacle = undefined;
    await refuseForeignGroup(kafka, config.groupId);
    const onWait = (reason: string) => this.#holdUp(reason);
    await refuseOtherClusters({
      kafka,
      config,
      workerId: this.identity.id,
      log,
      signal: this.#stopping.signal,
      onWait,
    });
    this.#obstacle = undefined;
    await prepareStorageTopics(kafka, config.topics);
    await Promise.all([configs.catchUp(), statuses.catchUp()]);
  }

  #holdUp(obstacle: string): void {
    if (obstacle !== this.#obstacle) this.#parts.log.warn(obstacle);
    this.#obstacle = obstacle;
    this.#parts.changes.notify();
  }

  #startingMessage(): string {
    const reason = this.#loaded ? `So far ${this.#parts.membership.trouble}.` : (this.#obstacle ?? '');
    return `Worker is still starting up. ${reason}`.trim();
  }

  #obey(event: ConfigEvent): void {
    const { membership, changes } = this.#parts;
    if (event.kind === 'connector') {
      this.#supervisor.reconcile(event.name);
      this.#supervisor.observeAll();
      if (!this.#stopping.signal.aborted) membership.seekOwners();
    } else if (event.kind === 'restart') {
      this.#supervisor.local.get(event.name)?.restart(event.request);
    } else if (event.kind === 'logger') {
      const level = parseLevel(event.level);
      if (level && this.levels.hasRoomFor(event.logger)) this.levels.set(event.logger, level);
    }
    changes.notify();
  }
}
