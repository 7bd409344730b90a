import type { IdleOptions, RefusedOptions } from '../options/leftovers.ts';

/** These apply to the worker's own client, and under `producer.` and `producer.override.`. */
export const IDLE_CLIENT_OPTIONS: readonly IdleOptions[] = [
  {
    names: [
      'acks',
      'enable.idempotence',
      'retries',
      'max.in.flight.requests.per.connection',
      'max.block.ms',
      'transactional.id',
    ],
    reason:
      "Writes are always idempotent, in order, acknowledged by all replicas, and under the task's own transactional id.",
  },
  {
    names: ['batch.size', 'linger.ms', 'compression.gzip.level', 'compression.lz4.level', 'compression.zstd.level'],
    reason: "Batches grow with the load, are sent at once when the stream is idle, and use each codec's default level.",
  },
  {
    names: [
      'client.dns.lookup',
      'client.rack',
      'connections.max.idle.ms',
      'default.api.timeout.ms',
      'enable.metrics.push',
      'metadata.*',
      'partitioner.adaptive.partitioning.enable',
      'partitioner.availability.timeout.ms',
      'receive.buffer.bytes',
      'send.buffer.bytes',
      'reconnect.backoff.*',
      'retry.backoff.*',
      'socket.connection.setup.timeout.max.ms',
      'metric.reporters',
      'metrics.*',
      'auto.include.jmx.reporter',
      'confluent.*',
      'key.serializer',
      'value.serializer',
      'security.providers',
      'sasl.kerberos.*',
      'sasl.login.*',
      'sasl.oauthbearer.*',
      'bootstrap.resolve.timeout.ms',
      'buffer.memory.allocation.strategy',
      'partitioner.rack.aware',
      'transaction.two.phase.commit.enable',
    ],
    reason: 'It tunes the Java client.',
  },
  { names: ['ssl.truststore.type', 'ssl.keystore.type'], reason: "A store's content says which type it is." },
  {
    names: [
      'ssl.protocol',
      'ssl.enabled.protocols',
      'ssl.cipher.suites',
      'ssl.provider',
      'ssl.keymanager.algorithm',
      'ssl.trustmanager.algorithm',
      'ssl.secure.random.implementation',
    ],
    reason: 'Node negotiates TLS 1.2 or 1.3; its --tls-min-v1.3 and --tls-cipher-list flags narrow that.',
  },
];

export const REFUSED_CLIENT_OPTIONS: readonly RefusedOptions[] = [
  {
    names: ['partitioner.class'],
    isClass: true,
    harmless: /\.DefaultPartitioner$/,
    remedy: 'Remove it: records are partitioned by key, as the Java client does by default.',
  },
  {
    names: ['partitioner.ignore.keys'],
    harmless: /^false$/i,
    remedy: "Remove it: a key's changes stay in order only within one partition.",
  },
  {
    names: ['interceptor.classes'],
    isClass: true,
    harmless: /^io\.confluent\.monitoring\.clients\.interceptor\.\w+$/,
    remedy: 'Remove it, and use the built-in transforms or /metrics.',
  },
  {
    names: [
      'sasl.client.callback.handler.class',
      'sasl.login.callback.handler.class',
      'sasl.login.class',
      'ssl.engine.factory.class',
    ],
    isClass: true,
    remedy: 'Use SASL PLAIN or SCRAM, or a client certificate.',
  },
];
