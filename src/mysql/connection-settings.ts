export type SslMode = 'disabled' | 'preferred' | 'required' | 'verify_ca' | 'verify_identity';

export interface SslSettings {
  readonly mode: SslMode;
  /** PEM text. Without it, the verifying modes trust Node's own authorities. */
  readonly ca?: string | undefined;
  /** The client's certificate and key, as PEM text. */
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
}

export interface ConnectionSettings {
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly password: string;
  readonly ssl: SslSettings;
  /** Lets a SHA-2 login without TLS ask the server for its public key. */
  readonly allowPublicKeyRetrieval: boolean;
  /** Bounds the login and the session's set-up; 0 is no limit. */
  readonly connectTimeoutMs: number;
  /** Further attempts after a first one that failed in a way that may pass. */
  readonly connectRetries: number;
  /** 0 is no limit. */
  readonly queryTimeoutMs: number;
  /** TCP keep-alive probes start after this long in silence; 0 turns them off. */
  readonly keepAliveMs: number;
  /** Run on every connection but those that read the binlog. */
  readonly initialStatements: readonly string[];
  readonly poolSize: number;
}

export function addressOf(settings: ConnectionSettings): string {
  return `${settings.host}:${settings.port}`;
}
