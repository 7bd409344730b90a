import type { KafkaSettings } from '../../kafka/settings.ts';
import { KAFKA_CLIENT, readKafkaClient, sameBrokers } from '../client/kafka-client.ts';
import { optionGroup } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { topicName } from '../options/value-types.ts';
import type { Files } from '../sources.ts';
import type { HistorySettings } from '../task-settings.ts';

const PREFIX = 'schema.history.internal.';

export const HISTORY = optionGroup('Taking over from Debezium', {
  topic: {
    name: `${PREFIX}kafka.topic`,
    type: topicName,
    help: "Debezium's history topic. It is read once, when Debezium's offset is taken over, and never written.",
  },
  brokers: {
    name: `${PREFIX}kafka.bootstrap.servers`,
    type: KAFKA_CLIENT.options.brokers.type,
    help: `Its brokers. If they are not the worker's, TLS and SASL for them are set under \`${PREFIX}consumer.\`.`,
  },
});

export async function readHistory(
  reader: OptionReader,
  worker: KafkaSettings | undefined,
  files: Files,
): Promise<HistorySettings | undefined> {
  const { topic, brokers = [] } = reader.read(HISTORY);
  if (topic === undefined) {
    reader.idle([HISTORY.options.brokers], `without ${HISTORY.options.topic.name}`);
    return undefined;
  }
  const elsewhere = worker && brokers.length > 0 && !sameBrokers(brokers, worker.brokers);
  if (!elsewhere) return { topic, kafka: undefined };
  return { topic, kafka: { ...(await readKafkaClient(reader.within(`${PREFIX}consumer.`), files)), brokers } };
}
