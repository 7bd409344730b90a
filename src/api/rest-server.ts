import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import type { Listener, RestSettings } from '../config/worker/worker-config.ts';
import { describeError, TailraceError } from '../errors.ts';
import type { Log } from '../log.ts';
import { atMost } from '../worker/bounded-waits.ts';
import type { Worker } from '../worker/worker.ts';
import { hostAndPort, isWildcard } from './addresses.ts';
import { createApp, routeTables } from './app.ts';
import { exposureWarning } from './authentication.ts';

/** Longer than clients keep an idle connection, so that they close it and none sends into a closing one. */
const KEEP_ALIVE_MS = 65_000;
const DRAIN_MS = 1000;

const LISTEN_FAULTS: Readonly<Record<string, readonly [cause: string, remedy: string]>> = {
  EADDRINUSE: ['the port is in use', 'Stop what is listening there, or choose another port in'],
  EACCES: ['this user may not use the port', 'Choose a port above 1023 in'],
  EADDRNOTAVAIL: ["the address is not one of this machine's", 'Correct it in'],
  ENOTFOUND: ['the name does not resolve', 'Correct it in'],
};

interface Endpoint {
  readonly listener: Listener;
  readonly admin: boolean;
  readonly server: Server;
}

const protocolOf = ({ tls }: Listener) => (tls ? 'https' : 'http');
const addressOf = ({ server }: Endpoint) => server.address() as AddressInfo;

function serverFor({ tls }: Listener, handler: RequestListener): Server {
  if (tls === undefined) return createServer(handler);
  const { cert, key, ca, clientAuth } = tls;
  const clients = { requestCert: clientAuth !== 'none', rejectUnauthorized: clientAuth === 'required' };
  return createTlsServer({ cert, key, ca: ca && [...ca], ...clients }, handler);
}

async function bind(listener: Listener, admin: boolean, handler: RequestListener): Promise<Endpoint> {
  const { host, port } = listener;
  try {
    const server = serverFor(listener, handler);
    server.keepAliveTimeout = KEEP_ALIVE_MS;
    await once(server.listen({ host, port }), 'listening');
    return { listener, admin, server };
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const [cause, advice] = LISTEN_FAULTS[code] ?? [message, 'Check'];
    const remedy = `${advice} the worker's ${admin ? 'admin.listeners' : 'listeners'}.`;
    throw new TailraceError('ListenError', `cannot listen on ${hostAndPort(host ?? '*', port)}: ${cause}.`, { remedy });
  }
}

/** The listening sockets. They are bound before the worker is made, because its identity is their address. */
export class RestServer {
  readonly #rest: RestSettings;
  readonly #log: Log;
  readonly #endpoints: Endpoint[] = [];
  readonly #apps: Promise<Record<'main' | 'admin', RequestListener>>;
  #provideApps!: (apps: Record<'main' | 'admin', RequestListener>) => void;

  constructor(rest: RestSettings, log: Log) {
    this.#rest = rest;
    this.#log = log;
    this.#apps = new Promise((resolve) => {
      this.#provideApps = resolve;
    });
  }

  /** Where other workers and clients reach this one. */
  get advertised(): { readonly id: string; readonly url: string } {
    const { protocol, host, port } = this.#rest.advertised;
    const endpoint =
      this.#endpoints.find(({ admin, listener }) => !admin && protocolOf(listener) === protocol) ?? this.#endpoints[0]!;
    const bound = endpoint.listener.host;
    const id = hostAndPort(host ?? (isWildcard(bound) ? hostname() : bound), port ?? addressOf(endpoint).port);
    return { id, url: `${protocol}://${id}` };
  }

  /** The same after a restart. Holding the port proves that the process which had this id before is dead. */
  get instanceId(): string {
    const { address, port } = addressOf(this.#endpoints[0]!);
    return [hostname(), address, port, this.advertised.id].join('/');
  }

  async listen(): Promise<void> {
    for (const listener of this.#rest.listeners) await this.#listenOn(listener, false);
    for (const listener of this.#rest.adminListeners ?? []) await this.#listenOn(listener, true);
  }

  serve(worker: Worker): void {
    const { main, admin } = routeTables(worker, this.#rest);
    this.#provideApps({
      main: createApp(main, worker, this.#rest, this.#log),
      admin: createApp(admin, worker, this.#rest, this.#log),
    });
  }

  /** Requests under way get a moment to finish. */
  async close(): Promise<void> {
    const closed = this.#endpoints.map(({ server }) => new Promise((resolve) => server.close(resolve)));
    await atMost(DRAIN_MS, Promise.all(closed));
    for (const { server } of this.#endpoints) server.closeAllConnections();
  }

  async #listenOn(listener: Listener, admin: boolean): Promise<void> {
    const endpoint = await bind(listener, admin, (request, response) => {
      void this.#apps.then((apps) => apps[admin ? 'admin' : 'main'](request, response));
    });
    this.#endpoints.push(endpoint);
    endpoint.server.on('error', (error) => this.#log.error(describeError(error)));
    const { address, port } = addressOf(endpoint);
    const url = `${protocolOf(listener)}://${hostAndPort(address, port)}`;
    this.#log.info(`${admin ? 'The admin API' : 'REST'} is listening on ${url}`);
    const warning = exposureWarning(address, listener, this.#rest);
    if (warning) this.#log.warn(`${url} ${warning}`);
  }
}
