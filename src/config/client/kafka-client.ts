import type { KafkaSasl, KafkaSettings, KafkaTls } from '../../kafka/settings.ts';
import { BadValue, optionGroup, type ValueType } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { choice, duration, listOf, text } from '../options/value-types.ts';
import type { Files } from '../sources.ts';
import { jaasLogin } from './jaas.ts';
import { readSsl, SSL } from './ssl.ts';

const broker: ValueType<string> = {
  ...text,
  parse(value) {
    const [, host, port] = /^(?:\w+:\/\/)?([\w.-]+|\[[\da-f:.]+\]):(\d{1,5})$/i.exec(value) ?? [];
    if (host !== undefined && Number(port) >= 1 && Number(port) <= 65_535) return `${host}:${port}`;
    throw new BadValue('is not a list of addresses', 'Write host:port, with commas between brokers.');
  },
};

const USE_PLAIN_OR_SCRAM = 'Use PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512, or a client certificate.';

export const KAFKA_CLIENT = optionGroup('Kafka', {
  brokers: {
    name: 'bootstrap.servers',
    type: listOf(broker),
    default: 'localhost:9092',
    importance: 'HIGH',
    help: 'Brokers to connect to first, each as host:port. Tasks cannot be given others.',
  },
  clientId: { name: 'client.id', type: text, default: 'tailrace', help: 'The name that brokers see.' },
  protocol: {
    name: 'security.protocol',
    type: choice(['PLAINTEXT', 'SSL', 'SASL_PLAINTEXT', 'SASL_SSL']),
    default: 'PLAINTEXT',
    help: 'Whether to use TLS, SASL, or both.',
  },
  mechanism: {
    name: 'sasl.mechanism',
    type: choice(['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'], {
      refused: { gssapi: USE_PLAIN_OR_SCRAM, oauthbearer: USE_PLAIN_OR_SCRAM, aws_msk_iam: USE_PLAIN_OR_SCRAM },
    }),
    help: 'The SASL mechanism.',
  },
  login: {
    name: 'sasl.jaas.config',
    type: jaasLogin,
    help: 'The login, as a JAAS entry of PlainLoginModule or ScramLoginModule.',
  },
  identification: {
    name: 'ssl.endpoint.identification.algorithm',
    type: { ...choice(['https', 'none'], { synonyms: { '': 'none' } }), keepsEmpty: true },
    default: 'https',
    help: "Empty or `none` does not check the broker's name against its certificate.",
  },
  connectTimeoutMs: {
    name: 'socket.connection.setup.timeout.ms',
    type: duration(1),
    default: '10000',
    help: 'How long a connection may take to open.',
  },
  requestTimeoutMs: {
    name: 'request.timeout.ms',
    type: duration(1),
    default: '30000',
    help: 'How long one request may take.',
  },
});

export const CLIENT_OPTIONS = [...Object.values(KAFKA_CLIENT.options), ...Object.values(SSL.options)];

export function sameBrokers(one: readonly string[], other: readonly string[]): boolean {
  return one.every((each) => other.includes(each)) && other.every((each) => one.includes(each));
}

/** Refuses a task's client, read from `reader`, whose brokers are not the worker's. */
export function requireWorkerBrokers(reader: OptionReader, task: KafkaSettings, worker: KafkaSettings): void {
  if (sameBrokers(task.brokers, worker.brokers)) return;
  reader.refuse(
    KAFKA_CLIENT.options.brokers,
    "names other brokers than the worker's",
    "Records and offsets share one transaction, and so one cluster: name it in a worker's bootstrap.servers alone.",
  );
}

async function readTls(reader: OptionReader, files: Files, enabled: boolean): Promise<KafkaTls | undefined> {
  const { identification } = KAFKA_CLIENT.options;
  if (!enabled) return undefined;
  const { ca, identity } = await readSsl(reader, files);
  return { ca, ...identity, verifyHostname: reader.get(identification) === 'https' };
}

function readSasl(reader: OptionReader, enabled: boolean): KafkaSasl | undefined {
  const { options } = KAFKA_CLIENT;
  if (!enabled) {
    reader.idle([options.mechanism, options.login], 'unless security.protocol is SASL_PLAINTEXT or SASL_SSL');
    return undefined;
  }
  const mechanism = reader.get(options.mechanism);
  const login = reader.get(options.login);
  if (mechanism === undefined) reader.missing(options.mechanism, 'with SASL');
  if (login === undefined) reader.missing(options.login, 'with SASL');
  return mechanism && login && { mechanism, ...login };
}

/** `storesInUse` says that an HTTPS listener takes the same `ssl.*` options. */
export async function readKafkaClient(reader: OptionReader, files: Files, storesInUse = false): Promise<KafkaSettings> {
  const { brokers, clientId, protocol, connectTimeoutMs, requestTimeoutMs } = reader.read(KAFKA_CLIENT);
  if (brokers.length === 0) reader.missing(KAFKA_CLIENT.options.brokers);
  const usesTls = protocol.endsWith('SSL');
  if (!usesTls) {
    const stores = storesInUse ? [] : Object.values(SSL.options);
    reader.idle([...stores, KAFKA_CLIENT.options.identification], 'unless security.protocol is SSL or SASL_SSL');
  }
  return {
    brokers,
    clientId,
    tls: await readTls(reader, files, usesTls),
    sasl: readSasl(reader, protocol.startsWith('SASL')),
    connectTimeoutMs,
    requestTimeoutMs,
  };
}
