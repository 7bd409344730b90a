import { GenericContainer, getContainerRuntimeClient, type StartedTestContainer, Wait } from 'testcontainers';
import { LOOPBACK } from './free-port.ts';
import type { Server } from './server.ts';
import { waitFor } from './wait-for.ts';

const START_TIMEOUT_MS = 240_000;
const STOP_TIMEOUT_SECONDS = 60;
const START_SCRIPT = '/start.sh';

export interface ContainerRecipe {
  image: string;
  /** The server listens on this port inside the container too. */
  port: number;
  /** Asked for again at each start. */
  command(): string[];
  env: Record<string, string>;
  files: { content: string; target: string }[];
  readyLine: RegExp;
}

class LoopbackContainer extends GenericContainer {
  protected override async beforeContainerCreated(): Promise<void> {
    for (const bindings of Object.values<{ HostIp?: string }[]>(this.hostConfig.PortBindings)) {
      for (const binding of bindings) binding.HostIp = LOOPBACK;
    }
  }
}

const shellQuoted = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

/** Testcontainers' reaper removes the container if this process dies. */
export class ContainerServer implements Server {
  running = false;
  readonly #recipe: ContainerRecipe;
  #container: StartedTestContainer | undefined;
  #earlierLogLength = 0;

  constructor(recipe: ContainerRecipe) {
    this.#recipe = recipe;
  }

  async start(): Promise<void> {
    const { image, port, command, env, files, readyLine } = this.#recipe;
    // A container's command is fixed, so it runs a script that can be replaced between starts.
    const script = { content: `exec ${command().map(shellQuoted).join(' ')}\n`, target: START_SCRIPT };
    if (this.#container) {
      this.#earlierLogLength += (await this.log()).length;
      await this.#container.copyContentToContainer([script]);
      await (await this.#handle()).start();
      await waitFor(async () => readyLine.test(await this.log()), { what: image, timeoutMs: START_TIMEOUT_MS });
    } else {
      this.#container = await new LoopbackContainer(image)
        .withEntrypoint(['sh'])
        .withCommand([START_SCRIPT])
        .withEnvironment(env)
        .withCopyContentToContainer([script, ...files])
        .withExposedPorts({ container: port, host: port })
        .withWaitStrategy(Wait.forLogMessage(readyLine))
        .withStartupTimeout(START_TIMEOUT_MS)
        .start();
    }
    this.running = true;
  }

  stop(): Promise<void> {
    return this.#halt(STOP_TIMEOUT_SECONDS, 'SIGTERM');
  }

  kill(): Promise<void> {
    return this.#halt(0, 'SIGKILL');
  }

  async signal(signal: NodeJS.Signals): Promise<void> {
    await (await this.#handle()).kill({ signal });
  }

  async log(): Promise<string> {
    const frames = await (await this.#handle()).logs({ stdout: true, stderr: true, follow: false });
    return frames.toString().slice(this.#earlierLogLength);
  }

  async remove(): Promise<void> {
    this.running = false;
    await this.#container?.stop({ remove: true, removeVolumes: true });
  }

  async #halt(seconds: number, signal: NodeJS.Signals): Promise<void> {
    if (this.running) await (await this.#handle()).stop({ t: seconds, signal });
    this.running = false;
  }

  async #handle() {
    return (await getContainerRuntimeClient()).container.getById(this.#container!.getId());
  }
}
