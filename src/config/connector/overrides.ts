import type { KafkaSettings } from '../../kafka/settings.ts';
import { CLIENT_OPTIONS, KAFKA_CLIENT, readKafkaClient, requireWorkerBrokers } from '../client/kafka-client.ts';
import { PRODUCER } from '../client/producer.ts';
import { SSL } from '../client/ssl.ts';
import type { Option } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import type { Files } from '../sources.ts';
import type { ConnectorDefaults } from '../worker/worker-config.ts';

const { protocol, mechanism, login } = KAFKA_CLIENT.options;
const PRINCIPAL: readonly Option[] = [protocol, mechanism, login];

function enforcePolicy(overrides: OptionReader, policy: ConnectorDefaults['overridePolicy']): void {
  if (policy === 'All') return;
  for (const option of [...CLIENT_OPTIONS, ...Object.values(PRODUCER.options)]) {
    if (!overrides.has(option) || (policy === 'Principal' && PRINCIPAL.includes(option))) continue;
    overrides.refuse(
      option,
      `is not allowed by the worker's ${policy} policy`,
      "Remove it, or change the worker's connector.client.config.override.policy.",
    );
  }
}

/** The task's Kafka client and producer: `producer.override.*` over the worker's `producer.*`, over its own options. */
export async function readOverrides(
  reader: OptionReader,
  worker: OptionReader,
  defaults: ConnectorDefaults | undefined,
  files: Files,
) {
  const overrides = reader.within('producer.override.');
  const layered = overrides.over(worker.within('producer.')).over(worker);
  enforcePolicy(overrides, defaults?.overridePolicy ?? 'All');
  const producer = layered.read(PRODUCER);
  if (defaults === undefined) {
    // With no worker there is no client to lay them over, so each is only checked on its own.
    overrides.read(KAFKA_CLIENT);
    overrides.read(SSL);
    return { producer, kafka: await readKafkaClient(worker, files) };
  }
  const hasOwnClient = CLIENT_OPTIONS.some((option) => overrides.has(option));
  const kafka: KafkaSettings = hasOwnClient ? await readKafkaClient(layered, files) : defaults.kafka;
  requireWorkerBrokers(overrides, kafka, defaults.kafka);
  return { producer, kafka };
}
