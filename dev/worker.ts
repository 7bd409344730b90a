import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { PROJECT_ROOT } from './build.ts';
import { Child, scratchDirectory } from './child.ts';
import { freePort, LOOPBACK } from './free-port.ts';
import type { KafkaAddress } from './kafka.ts';
import { type Properties, writeProperties } from './properties.ts';
import { RestClient } from './rest-client.ts';

export const TAILRACE_MAIN = join(PROJECT_ROOT, 'dist/cli/main.js');

const JSON_CONVERTER = 'org.apache.kafka.connect.json.JsonConverter';
const HEALTH_POLL_MS = 20;

export interface WorkerOptions {
  /** Workers of one group form a cluster and share its state topics. A new group by default. */
  group?: string;
  /** The REST port. A free one by default. */
  port?: number;
  properties?: Properties;
  env?: NodeJS.ProcessEnv;
  /** Flags for `node` or `java`. */
  runtimeFlags?: string[];
  /** The Node that runs Tailrace. This process's own by default. */
  node?: string;
}

export interface Program {
  name: string;
  command: string;
  /** The path of the properties file is added to these. */
  args: string[];
}

/** A Connect worker, Tailrace's or Kafka's own: both take the same properties and serve the same API. */
export class Worker {
  readonly group: string;
  readonly port: number;
  readonly url: string;
  readonly rest: RestClient;
  /** Written out at each start. */
  readonly properties: Properties;
  /** From the last start of the process to its first healthy answer. */
  startupMs = Number.NaN;
  readonly #program: Program;
  readonly #env: NodeJS.ProcessEnv | undefined;
  readonly #file = join(scratchDirectory('worker'), 'worker.properties');
  readonly #runs: Child[] = [];

  constructor(program: Program, kafka: KafkaAddress, options: WorkerOptions & { port: number }) {
    this.#program = program;
    this.#env = options.env;
    this.group = options.group ?? `group-${randomUUID().slice(0, 8)}`;
    this.port = options.port;
    this.url = `http://${LOOPBACK}:${this.port}`;
    this.rest = new RestClient(this.url);
    this.properties = {
      'bootstrap.servers': kafka.bootstrapServers,
      'group.id': this.group,
      listeners: this.url,
      'key.converter': JSON_CONVERTER,
      'value.converter': JSON_CONVERTER,
      'exactly.once.source.support': 'enabled',
      'offset.storage.partitions': 1,
      'status.storage.partitions': 1,
    };
    for (const store of ['config', 'offset', 'status']) {
      this.properties[`${store}.storage.topic`] = `${this.group}-${store}`;
      this.properties[`${store}.storage.replication.factor`] = Math.min(kafka.brokers.length, 3);
    }
    Object.assign(this.properties, options.properties);
  }

  /** The latest run. */
  get process(): Child {
    return this.#runs.at(-1)!;
  }

  /** Starts the process without waiting for it to serve. */
  async spawn(): Promise<Child> {
    if (this.#runs.at(-1)?.running) throw new Error(`${this.#program.name} is already running`);
    await writeProperties(this.#file, this.properties);
    this.#runs.push(new Child(this.#program.command, [...this.#program.args, this.#file], { env: this.#env }));
    return this.process;
  }

  async start(): Promise<this> {
    const began = performance.now();
    const child = await this.spawn();
    await child.ready(this.#program.name, () => this.rest.isHealthy(), HEALTH_POLL_MS);
    this.startupMs = performance.now() - began;
    return this;
  }

  /** Sends SIGTERM and returns the exit code. */
  stop(): Promise<number | string> {
    return this.process.stop();
  }

  async kill(): Promise<void> {
    await this.#runs.at(-1)?.kill();
  }

  signal(signal: NodeJS.Signals): void {
    this.process.signal(signal);
  }

  async restart(): Promise<void> {
    await this.stop();
    await this.start();
  }

  /** The output of all its runs. */
  log(): string {
    return this.#runs.map((child) => child.log()).join('');
  }
}

/** The built daemon, not yet started. */
export async function tailraceWorker(kafka: KafkaAddress, options: WorkerOptions = {}): Promise<Worker> {
  const args = [...(options.runtimeFlags ?? []), TAILRACE_MAIN, 'start'];
  const port = options.port ?? (await freePort());
  return new Worker({ name: 'Tailrace', command: options.node ?? process.execPath, args }, kafka, { ...options, port });
}
