import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { parseConnectorConfig } from '../config/connector/parse-connector-config.ts';
import { InvalidConfigError, type Parsed } from '../config/problem.ts';
import type { Environment, Files, RawConfig } from '../config/sources.ts';
import type { WorkerConfig } from '../config/worker/worker-config.ts';
import { describeForeignClass, sourceClassOf } from './connector-class.ts';
import { Refusal } from './refusal.ts';

/** Reads connectors' configs as this worker sees them: with its defaults, its environment and its files. */
export type ConfigReader = (raw: RawConfig) => Promise<Parsed<ConnectorConfig>>;

export function configReader(worker: WorkerConfig, environment: Environment, files: Files): ConfigReader {
  return (raw) => parseConnectorConfig(raw, worker, environment, files);
}

/** A stored config, for a request that needs to know what it means. */
export async function readRunnable(read: ConfigReader, raw: RawConfig): Promise<ConnectorConfig> {
  if (sourceClassOf(raw) === undefined) throw new Refusal('invalid', describeForeignClass(raw));
  return requireValid(await read(raw));
}

export function requireValid(parsed: Parsed<ConnectorConfig>): ConnectorConfig {
  if (!parsed.ok) throw new InvalidConfigError('Connector', parsed.problems);
  return parsed.config;
}
