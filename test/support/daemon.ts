import { debeziumWorker } from '../../dev/connect.ts';
import { captureConfig } from '../../dev/connector-config.ts';
import type { KafkaAddress } from '../../dev/kafka.ts';
import { ADMIN, CAPTURE } from '../../dev/mysql-accounts.ts';
import { tailraceWorker, type Worker, type WorkerOptions } from '../../dev/worker.ts';
import { cleanUp, failureReports } from './cleanup.ts';
import type { ScratchDatabase } from './database.ts';
import { uniqueServerId } from './names.ts';
import { sharedKafka } from './servers.ts';

const LOG_LINES_SHOWN = 60;
/** A lost session restarts the tasks, and a busy machine must not cause that. */
const LONG_SESSION = { 'session.timeout.ms': 60_000, 'heartbeat.interval.ms': 500 };
/** For a worker that the group is to give up on. */
export const SHORT_SESSION = { 'session.timeout.ms': 6000 };

interface DaemonOptions extends WorkerOptions {
  /** The shared cluster by default. */
  kafka?: KafkaAddress;
  /** Passwords that must stay secret, beside those of the servers' own users. */
  secrets?: string[];
}

function supervise(worker: Worker) {
  const report = () => `Log of ${worker.url}:\n${worker.log().split('\n').slice(-LOG_LINES_SHOWN).join('\n')}`;
  failureReports.add(report);
  cleanUp(() => {
    failureReports.delete(report);
    return worker.kill();
  });
  return worker;
}

/** The built daemon, not yet started. The test fails if a password shows in its log or in a REST answer. */
export async function createDaemon({ kafka, secrets = [], ...options }: DaemonOptions = {}) {
  const properties = { ...LONG_SESSION, ...options.properties };
  const daemon = await tailraceWorker(kafka ?? (await sharedKafka()), { ...options, properties });
  const passwords = [ADMIN.password, CAPTURE.password, ...secrets];
  const leaksIn = (text: string) => text.split('\n').filter((line) => passwords.some((word) => line.includes(word)));
  const leaks: string[] = [];
  daemon.rest.onAnswer = ({ text }) => leaks.push(...leaksIn(text));
  cleanUp(() => {
    leaks.push(...leaksIn(daemon.log()));
    if (leaks.length > 0) throw new Error(`The daemon gave away a password:\n${leaks.join('\n')}`);
  });
  return supervise(daemon);
}

/** Starts the built daemon and waits until it is healthy. It is killed after the test. */
export async function startDaemon(options: DaemonOptions = {}) {
  return (await createDaemon(options)).start();
}

/** Starts Kafka Connect with real Debezium. It is killed after the test. */
export async function startDebezium({ kafka, ...options }: DaemonOptions = {}) {
  const properties = { ...LONG_SESSION, ...options.properties };
  return supervise(await debeziumWorker(kafka ?? (await sharedKafka()), { ...options, properties })).start();
}

/** Captures the database as the four-grant user, in JSON without schemas. An undefined override removes the option. */
export function connectorConfig({ server, name }: ScratchDatabase, overrides = {}) {
  const config = { ...captureConfig(server, name, name), 'database.server.id': uniqueServerId(), ...overrides };
  const given = Object.entries(config).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([option, value]) => [option, String(value)]));
}

/** `connectorConfig` with what real Debezium needs too: a history topic, and a user who may lock tables. */
export function debeziumConfig(database: ScratchDatabase, kafka: KafkaAddress, overrides = {}) {
  return connectorConfig(database, {
    'database.user': database.server.admin.user,
    'database.password': database.server.admin.password,
    'schema.history.internal.kafka.bootstrap.servers': kafka.bootstrapServers,
    'schema.history.internal.kafka.topic': `${overrides['topic.prefix'] ?? database.name}-history`,
    'schema.history.internal.store.only.captured.databases.ddl': true,
    'schema.history.internal.store.only.captured.tables.ddl': true,
    // Other tests' DDL shares the binlog, and some of it is beyond Debezium's parser.
    'schema.history.internal.skip.unparseable.ddl': true,
    ...overrides,
  });
}

/** A table's topic under `connectorConfig`, whose prefix is the database's name. */
export const topicOf = ({ name }: ScratchDatabase, table: string) => `${name}.${name}.${table}`;
