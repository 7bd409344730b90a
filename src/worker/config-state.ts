import { isDeepStrictEqual } from 'node:util';
import { isJsonObject, type JsonObject } from '../config/input/json.ts';
import type { RawConfig } from '../config/sources.ts';
import {
  CONNECTOR_PREFIX,
  LOGGER_PREFIX,
  RESTART_PREFIX,
  type RestartRequest,
  SKIPS_PREFIX,
  type StoredSkip,
  TARGET_PREFIX,
  type TargetState,
} from './config-records.ts';
import type { StoredRecord } from './stored-record.ts';

export interface StoredConnector {
  readonly name: string;
  readonly config: RawConfig;
  readonly target: TargetState;
  /** The offset at which the config last changed. Writing the same config again keeps it, so the task runs on. */
  readonly revision: number;
  /** When the config last changed, in milliseconds since the epoch. */
  readonly changedAt: number;
  /** The offset at which the config was last written. */
  readonly writtenAt: number;
  /** The oldest first. Absent if there are none. */
  readonly skips?: readonly StoredSkip[] | undefined;
}

export type ConfigEvent =
  | { readonly kind: 'connector'; readonly name: string }
  | { readonly kind: 'restart'; readonly name: string; readonly request: RestartRequest }
  | { readonly kind: 'logger'; readonly logger: string; readonly level: string }
  | { readonly kind: 'malformed' };

const UNWRITTEN = -1;
const MALFORMED: ConfigEvent = { kind: 'malformed' };

const isTarget = (value: unknown): value is TargetState =>
  value === 'STARTED' || value === 'PAUSED' || value === 'STOPPED';

const isSkip = (value: unknown): value is StoredSkip =>
  isJsonObject(value) && typeof value.id === 'string' && typeof value.position === 'string';

/** The config topic, folded. */
export class ConfigState {
  readonly #connectors = new Map<string, StoredConnector>();
  /** Kept apart because a target or a skip may precede its connector in the topic. */
  readonly #targets = new Map<string, TargetState>();
  readonly #skips = new Map<string, readonly StoredSkip[]>();

  get connectors(): ReadonlyMap<string, StoredConnector> {
    return this.#connectors;
  }

  /** The connectors that the topic has lost, and that have not been written again. */
  get unwritten(): StoredConnector[] {
    return [...this.#connectors.values()].filter(({ revision }) => revision === UNWRITTEN);
  }

  /** The topic is a new one, in which the old offsets mean nothing. The connectors stay. */
  noteReplaced(): void {
    for (const [name, connector] of this.#connectors) {
      this.#connectors.set(name, { ...connector, revision: UNWRITTEN, writtenAt: UNWRITTEN });
    }
  }

  /** Returns nothing for a record that calls for no action: one that only Java Connect needs, or a list of skips. */
  apply({ key, value }: StoredRecord, offset: number, timestamp: number): ConfigEvent | undefined {
    if (key.startsWith(CONNECTOR_PREFIX))
      return this.#applyConfig(key.slice(CONNECTOR_PREFIX.length), value, offset, timestamp);
    if (key.startsWith(TARGET_PREFIX)) return this.#applyTarget(key.slice(TARGET_PREFIX.length), value);
    if (key.startsWith(SKIPS_PREFIX)) return this.#applySkips(key.slice(SKIPS_PREFIX.length), value);
    if (value === null) return undefined;
    if (key.startsWith(RESTART_PREFIX)) {
      const request = { includeTasks: value['include-tasks'] === true, onlyFailed: value['only-failed'] === true };
      return { kind: 'restart', name: key.slice(RESTART_PREFIX.length), request };
    }
    if (!key.startsWith(LOGGER_PREFIX)) return undefined;
    const { level } = value;
    return typeof level === 'string' ? { kind: 'logger', logger: key.slice(LOGGER_PREFIX.length), level } : MALFORMED;
  }

  #applyConfig(name: string, value: JsonObject | null, offset: number, timestamp: number): ConfigEvent {
    if (value === null) {
      this.#connectors.delete(name);
      this.#targets.delete(name);
      this.#skips.delete(name);
      return { kind: 'connector', name };
    }
    if (!isJsonObject(value.properties)) return MALFORMED;
    const options = Object.entries(value.properties).filter(([, text]) => text !== null);
    const config = { ...Object.fromEntries(options.map(([option, text]) => [option, String(text)])), name };
    const previous = this.#connectors.get(name);
    const { revision, changedAt } =
      previous && previous.revision !== UNWRITTEN && isDeepStrictEqual(previous.config, config)
        ? previous
        : { revision: offset, changedAt: timestamp };
    const target = this.#targets.get(name) ?? 'STARTED';
    this.#connectors.set(name, {
      name,
      config,
      target,
      revision,
      changedAt,
      writtenAt: offset,
      skips: this.#skips.get(name),
    });
    return { kind: 'connector', name };
  }

  #applySkips(name: string, value: JsonObject | null): ConfigEvent | undefined {
    if (value === null) this.#skips.delete(name);
    else if (Array.isArray(value.skips) && value.skips.every(isSkip)) this.#skips.set(name, value.skips);
    else return MALFORMED;
    const connector = this.#connectors.get(name);
    if (connector) this.#connectors.set(name, { ...connector, skips: this.#skips.get(name) });
    return undefined;
  }

  #applyTarget(name: string, value: JsonObject | null): ConfigEvent {
    const target = value === null ? 'STARTED' : (value['state.v2'] ?? value.state);
    if (!isTarget(target)) return MALFORMED;
    if (target === 'STARTED') this.#targets.delete(name);
    else this.#targets.set(name, target);
    const connector = this.#connectors.get(name);
    if (connector) this.#connectors.set(name, { ...connector, target });
    return { kind: 'connector', name };
  }
}
