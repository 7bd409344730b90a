import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { parseConnectorConfig } from '../config/connector/parse-connector-config.ts';
import { InvalidConfigError, type Parsed } from '../config/problem.ts';
import type { Environment, Files, RawConfig } from '../config/sources.ts';
import type { WorkerConfig } from '../config/worker/worker-config.ts';

/** Reads connectors' configs as this worker sees them: with its defaults, its environment and its files. */
export type ConfigReader = (raw: RawConfig) => Promise<Parsed<ConnectorConfig>>;

export function configReader(worker: WorkerConfig, environment: Environment, files: Files): ConfigReader {
  return (raw) => parseConnectorConfig(raw, worker, environment, files);
}

export function requireValid(parsed: Parsed<ConnectorConfig>): ConnectorConfig {
  if (!parsed.ok) throw new InvalidConfigError('Connector', parsed.problems);
  return parsed.config;
}
