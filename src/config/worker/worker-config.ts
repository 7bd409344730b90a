import type { KafkaSettings, TopicSpec } from '../../kafka/settings.ts';
import type { RawConfig } from '../sources.ts';

export interface StorageTopic extends TopicSpec {
  readonly name: string;
}

/** All is PEM text. */
export interface ListenerTls {
  readonly cert: string;
  readonly key: string;
  /** Whom client certificates must be signed by. */
  readonly ca: readonly string[] | undefined;
  readonly clientAuth: 'none' | 'requested' | 'required';
}

export interface Listener {
  /** Undefined is every interface. An IPv6 address has no brackets. */
  readonly host: string | undefined;
  readonly port: number;
  /** Set for HTTPS. */
  readonly tls: ListenerTls | undefined;
}

/** One rule of `response.http.headers.config`. */
export interface HeaderRule {
  readonly action: 'set' | 'add' | 'setDate' | 'addDate';
  readonly name: string;
  /** For a date, the milliseconds from now. */
  readonly value: string;
}

/** A request needs one of these. Workers of one cluster share them. */
export interface RestAuth {
  readonly users: readonly { readonly username: string; readonly password: string }[];
  readonly tokens: readonly string[];
}

export interface RestSettings {
  /** At least one. */
  readonly listeners: readonly Listener[];
  /** Where `/admin` is served: undefined is on `listeners`, and empty is nowhere. */
  readonly adminListeners: readonly Listener[] | undefined;
  /** What is undefined comes from the first listener of that protocol, or the machine's name. */
  readonly advertised: {
    readonly protocol: 'http' | 'https';
    readonly host: string | undefined;
    readonly port: number | undefined;
  };
  readonly auth: RestAuth | undefined;
  /** Lower-case names that a `Host` header may have, beside the worker's own; `*` allows any. */
  readonly allowedHosts: readonly string[];
  /** Origins whose pages may call the API; `*` allows any. */
  readonly allowedOrigins: readonly string[];
  readonly allowedMethods: readonly string[];
  readonly responseHeaders: readonly HeaderRule[];
}

export type ProviderSettings =
  | { readonly kind: 'env'; allows(variable: string): boolean }
  /** `file` looks a key up in a properties file; `directory` gives a whole file. */
  | { readonly kind: 'file' | 'directory'; readonly allowedPaths: readonly string[] };

/** What a connector's config takes from its worker. */
export interface ConnectorDefaults {
  /** The worker's options with their placeholders filled in, which a connector's are laid over. It holds secrets. */
  readonly options: RawConfig;
  /** The client of a task that overrides nothing. */
  readonly kafka: KafkaSettings;
  /** By the name in `${name:…}`. */
  readonly providers: ReadonlyMap<string, ProviderSettings>;
  readonly overridePolicy: 'All' | 'Principal' | 'None';
  readonly topicCreation: boolean;
  readonly exactlyOnce: boolean;
  readonly spillDirectory: string | undefined;
}

export interface WorkerConfig {
  readonly kafka: KafkaSettings;
  readonly groupId: string;
  readonly sessionTimeoutMs: number;
  readonly heartbeatIntervalMs: number;
  readonly rebalanceTimeoutMs: number;
  /** How long a task may take to commit when it is stopped. */
  readonly taskShutdownMs: number;
  /** Each spec's `configs` says `cleanup.policy=compact`. */
  readonly topics: Readonly<Record<'config' | 'offset' | 'status' | 'state', StorageTopic>>;
  readonly exactlyOnce: boolean;
  readonly topicTracking: { readonly enabled: boolean; readonly allowReset: boolean };
  readonly rest: RestSettings;
  readonly logLevel: 'debug' | 'info' | 'warn' | 'error';
  /** `auto` is readable lines on a terminal, and JSON otherwise. */
  readonly logFormat: 'auto' | 'json' | 'pretty';
  readonly connectorDefaults: ConnectorDefaults;
}
