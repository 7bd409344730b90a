import type { ConnectorConfig } from '../dev/rest-client.ts';
import { type Dataset, ORDERS } from './datasets.ts';

export interface ThroughputScenario {
  name: string;
  /** Read the filled tables, or the binlog that filling them left. */
  kind: 'snapshot' | 'drain';
  dataset: Dataset;
  /** Connector options, the same for every contender. */
  config?: ConnectorConfig;
}

export interface LatencyScenario {
  name: string;
  kind: 'latency';
  changesPerSecond: number;
}

export type Scenario = ThroughputScenario | LatencyScenario;

export const HEADLINE: Scenario[] = [
  { name: 'snapshot', kind: 'snapshot', dataset: ORDERS },
  { name: 'drain', kind: 'drain', dataset: ORDERS },
  { name: 'latency', kind: 'latency', changesPerSecond: 200 },
];

const drainWith = (name: string, config: ConnectorConfig): Scenario => ({
  name,
  kind: 'drain',
  dataset: ORDERS,
  config,
});

export const SCENARIOS: Scenario[] = [
  ...HEADLINE,
  drainWith('schemas', { 'key.converter.schemas.enable': 'true', 'value.converter.schemas.enable': 'true' }),
  drainWith('unwrap', {
    transforms: 'unwrap',
    'transforms.unwrap.type': 'io.debezium.transforms.ExtractNewRecordState',
  }),
  drainWith('lz4', { 'producer.override.compression.type': 'lz4' }),
  drainWith('zstd', { 'producer.override.compression.type': 'zstd' }),
];
