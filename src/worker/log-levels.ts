import type { Log } from '../log.ts';

/** Log4j's names, from the most talkative. */
export const LEVELS = ['ALL', 'TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL', 'OFF'] as const;
export type Level = (typeof LEVELS)[number];

export interface LoggerLevel {
  readonly level: Level;
  readonly last_modified: number | null;
}

export const ROOT_LOGGER = 'root';
export const API_LOGGER = 'tailrace.api';
export const WORKER_LOGGER = 'tailrace.worker';
export const KAFKA_LOGGER = 'tailrace.kafka';
const CONNECTOR_LOGGER = 'tailrace.connector';

/** Java's namespaces, which runbooks name, and the loggers that do their work here. The first match counts. */
const JAVA_NAMESPACES = [
  ['io.debezium', CONNECTOR_LOGGER],
  ['org.apache.kafka.connect', WORKER_LOGGER],
  ['org.apache.kafka', KAFKA_LOGGER],
] as const;

const MAX_LOGGERS = 1000;

const isWithin = (logger: string, namespace: string): boolean =>
  namespace === ROOT_LOGGER || logger === namespace || logger.startsWith(`${namespace}.`);

export const parseLevel = (text: string): Level | undefined => LEVELS.find((level) => level === text.toUpperCase());

export const connectorLog = (log: Log, name: string): Log =>
  log.child({ logger: `${CONNECTOR_LOGGER}.${name}`, connector: name });

/** The level of each logger. One that has none of its own takes that of the nearest namespace above it. */
export class LogLevels {
  readonly #levels = new Map<string, LoggerLevel>();

  constructor(level: Level) {
    for (const logger of [ROOT_LOGGER, API_LOGGER, CONNECTOR_LOGGER, KAFKA_LOGGER, WORKER_LOGGER]) {
      this.#levels.set(logger, { level, last_modified: null });
    }
  }

  get all(): ReadonlyMap<string, LoggerLevel> {
    return this.#levels;
  }

  allows(logger: string, level: Level): boolean {
    let namespace = logger;
    while (!this.#levels.has(namespace)) {
      const dot = namespace.lastIndexOf('.');
      namespace = dot < 0 ? ROOT_LOGGER : namespace.slice(0, dot);
    }
    return LEVELS.indexOf(level) >= LEVELS.indexOf(this.#levels.get(namespace)!.level);
  }

  hasRoomFor(logger: string): boolean {
    return this.#levels.has(logger) || this.#levels.size < MAX_LOGGERS;
  }

  /** Sets the namespace and all within it, and returns their names. */
  set(name: string, level: Level): string[] {
    const namespace = name.toLowerCase() === ROOT_LOGGER ? ROOT_LOGGER : name;
    const namespaces = [namespace, JAVA_NAMESPACES.find(([java]) => isWithin(namespace, java))?.[1] ?? namespace];
    const within = [...this.#levels.keys()].filter((logger) => namespaces.some((outer) => isWithin(logger, outer)));
    const changed = [...new Set([namespace, ...within])].toSorted();
    for (const logger of changed) this.#levels.set(logger, { level, last_modified: Date.now() });
    return changed;
  }
}
