import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { InvalidConfigError, type Notice, type Problem } from '../config/problem.ts';
import { restoreSecrets } from '../config/secrets.ts';
import type { RawConfig } from '../config/sources.ts';
import type { ConfigReader } from './config-reader.ts';
import type { ConfigStore } from './config-store.ts';
import { sourceClassOf } from './connector-class.ts';
import { exposedSecrets } from './secret-protection.ts';

/** The option beside which a form shows a finding of the server check. */
const OPTION_OF_SUBJECT = {
  connection: 'database.hostname',
  grants: 'database.user',
  binlog: 'database.hostname',
  'server-id': 'database.server.id',
  tables: 'table.include.list',
} as const;

const LOOPBACK_NAMES = new Set(['localhost', '127.0.0.1', '::1']);

/** The server, and the id under which the connector reads its binlog, if the config chose one. */
function replicaIdentity({ connection, capture, serverIdGiven }: ConnectorConfig): string | undefined {
  if (!serverIdGiven) return undefined;
  const host = connection.host.toLowerCase();
  return JSON.stringify([LOOPBACK_NAMES.has(host) ? 'localhost' : host, connection.port, capture.serverId]);
}

/** Clients resolve `.` and `..` in a path, and half a surrogate pair has no UTF-8 form. */
function unreachableName(name = ''): Problem[] {
  if (!/^\.\.?$|\p{Surrogate}/u.test(name)) return [];
  return [{ option: 'name', message: 'Option "name" cannot be written in a URL.', remedy: 'Choose another name.' }];
}

interface Review {
  /** With the stored secrets in place of masks. */
  readonly raw: RawConfig;
  /** Set if the config could be read, whatever else is wrong with it. */
  readonly config: ConnectorConfig | undefined;
  readonly problems: readonly Problem[];
  readonly notices: readonly Notice[];
}

export interface CheckFinding extends Problem {
  readonly severity: 'error' | 'warning';
  readonly subject: 'config' | keyof typeof OPTION_OF_SUBJECT;
}

export interface CheckReport {
  /** False if the server's checks could not be run. */
  readonly connected: boolean;
  readonly findings: readonly CheckFinding[];
}

/** Judges a submitted config, by itself and beside the cluster's other connectors. */
export class Admission {
  readonly #configs: ConfigStore;
  readonly #read: ConfigReader;
  readonly #identities = new WeakMap<RawConfig, string | undefined>();

  constructor(configs: ConfigStore, read: ConfigReader) {
    this.#configs = configs;
    this.#read = read;
  }

  /** The config to store. It does not contact the database, which may well be down when a connector is deployed. */
  async admit(submitted: RawConfig): Promise<RawConfig> {
    const { raw, problems } = await this.#review(submitted);
    if (problems.length > 0) throw new InvalidConfigError('Connector', problems);
    return raw;
  }

  /** The config as a task would read it, for a look at its database. */
  async read(submitted: RawConfig): Promise<ConnectorConfig> {
    const { config, problems } = await this.#review(submitted);
    if (config === undefined || problems.length > 0) throw new InvalidConfigError('Connector', problems);
    return config;
  }

  /** Every problem. A config that has none of its own is also tried against its database. */
  async validate(submitted: RawConfig): Promise<readonly Problem[]> {
    return (await this.check(submitted)).findings.filter(({ severity }) => severity === 'error');
  }

  /** The problems, and the warnings too. */
  async check(submitted: RawConfig): Promise<CheckReport> {
    const { config, problems, notices } = await this.#review(submitted);
    const own: CheckFinding[] = [
      ...problems.map((problem) => ({ severity: 'error', subject: 'config', ...problem }) as const),
      ...notices.map((notice) => ({ severity: 'warning', subject: 'config', remedy: '', ...notice }) as const),
    ];
    if (config === undefined || problems.length > 0) return { connected: false, findings: own };
    const { checkConnector } = await import('../connector/check.ts');
    const live = (await checkConnector(config)).map((found) => ({
      ...found,
      option: OPTION_OF_SUBJECT[found.subject],
    }));
    const connected = !live.some(({ severity, subject }) => severity === 'error' && subject === 'connection');
    return { connected, findings: [...own, ...live] };
  }

  async #review(submitted: RawConfig): Promise<Review> {
    const stored = submitted.name === undefined ? undefined : this.#configs.connectors.get(submitted.name);
    const { config: raw, problems: ofSecrets } = restoreSecrets(submitted, stored?.config);
    const problems = [...unreachableName(raw.name), ...ofSecrets];
    const parsed = await this.#read(raw);
    const { notices } = parsed;
    if (!parsed.ok) return { raw, config: undefined, problems: [...problems, ...parsed.problems], notices };
    const { config } = parsed;
    const masked = Object.keys(raw).filter((option) => raw[option] !== submitted[option]);
    const earlier = stored && masked.length > 0 ? await this.#read(stored.config) : undefined;
    const exposed = earlier?.ok ? exposedSecrets(masked, config, earlier.config) : [];
    return { raw, config, problems: [...problems, ...exposed, ...(await this.#rivals(raw, config))], notices };
  }

  async #rivals(raw: RawConfig, config: ConnectorConfig): Promise<Problem[]> {
    const identity = replicaIdentity(config);
    if (identity === undefined) return [];
    for (const other of [...this.#configs.connectors.values()]) {
      if (other.name === raw.name || (await this.#identityOf(other.config)) !== identity) continue;
      const option = 'server-id' in raw ? 'server-id' : 'database.server.id';
      const message = `${option} is the one that connector "${other.name}" uses on the same server, so they would evict each other.`;
      return [{ option, message, remedy: 'Choose another number, or leave the option out to have one drawn.' }];
    }
    return [];
  }

  async #identityOf(raw: RawConfig): Promise<string | undefined> {
    if (!this.#identities.has(raw) && sourceClassOf(raw) !== undefined) {
      const parsed = await this.#read(raw);
      this.#identities.set(raw, parsed.ok ? replicaIdentity(parsed.config) : undefined);
    }
    return this.#identities.get(raw);
  }
}
