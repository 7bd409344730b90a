import { captureConfig } from '../../dev/connector-config.ts';
import { freePort } from '../../dev/free-port.ts';
import { CAPTURE } from '../../dev/mysql-accounts.ts';
import { Worker } from '../../dev/worker.ts';
import { avroOptions } from '../support/avro.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { FIRST_ROWS, openBank, TABLES } from './bank.ts';
import { execute } from './database-pair.ts';
import { DRIFTING_TABLES } from './drifting.ts';
import { PARTITIONS } from './evidence.ts';
import { createOperator } from './operator.ts';

export const SESSION_MS = 3000;
export const GRANTS = ['SELECT', 'SHOW DATABASES', 'REPLICATION SLAVE', 'REPLICATION CLIENT'];

/** Smaller than a bulk write, so that many source transactions are split and resumed in the middle. */
const SPLITTING_BYTES = 8192;

/** Short, so that verifications run through every fault. One that repairs a topic which is exact is a violation. */
const RECONCILE_INTERVAL_MS = 10_000;

export const loginOf = (connector: string) => ({ user: connector, password: CAPTURE.password });

export async function createWorker(rig, main: string, group: string) {
  const properties = {
    'state.storage.topic': `${group}-state`,
    // Quotas are set on it.
    'client.id': group,
    'session.timeout.ms': SESSION_MS,
    'heartbeat.interval.ms': 400,
    'rebalance.timeout.ms': 6000,
    'request.timeout.ms': 3000,
    'socket.connection.setup.timeout.ms': 1500,
    'producer.delivery.timeout.ms': 8000,
    'producer.transaction.timeout.ms': 10_000,
  };
  const program = { name: 'Tailrace', command: process.execPath, args: [main, 'start'] };
  return new Worker(program, rig.proxiedKafka, { group, properties, port: await freePort() });
}

/**
 * A connector that is yet to be created. It has a bank, an account and a proxy of its own, all under its name, so that a
 * fault can hit it alone. `snapshotSeconds` is how long its snapshot would take without faults.
 */
export async function prepareConnector({ database, workers }, name: string, seed: string, traits) {
  const { user, password } = loginOf(name);
  const account = `CREATE USER ${user} IDENTIFIED BY '${password}'; GRANT ${GRANTS} ON *.* TO ${user}`;
  await execute(database.primary, account);
  return {
    ...traits,
    name,
    bank: await openBank(database, name, seed, traits.repairs),
    proxy: await startProxy(database.proxy),
    operator: createOperator(workers, name),
    samples: [],
    idle: false,
  };
}

function configOf({ rig, database }, connector) {
  const { name, proxy, snapshotSeconds, splits, serverId, tls, avro, whenNeeded, repairs } = connector;
  const tables = repairs ? [...TABLES, ...DRIFTING_TABLES] : TABLES;
  const config = {
    ...captureConfig({ ...database.primary, port: proxy.port, capture: loginOf(name) }, name, name),
    'table.include.list': tables.map((table) => `${name}\\.${table}`).join(),
    'include.schema.changes': false,
    'scan.incremental.snapshot.chunk.size': 25,
    'snapshot.max.rows.per.second': Math.ceil(FIRST_ROWS / snapshotSeconds),
    'topic.creation.default.partitions': PARTITIONS,
    'topic.creation.default.replication.factor': rig.kafka.nodes.length,
    // The checker tells Kafka transactions apart by the brokers' clocks.
    'topic.creation.default.message.timestamp.type': 'LogAppendTime',
    'retriable.restart.connector.wait.ms': 200,
    'connect.timeout.ms': 2000,
    'connect.keep.alive.interval.ms': 3000,
    'database.query.timeout.ms': 4000,
    'database.server.id': serverId,
    ...(!tls && { 'database.ssl.mode': 'disabled', 'database.allowPublicKeyRetrieval': true }),
    ...(splits && { 'transaction.atomic.max.bytes': SPLITTING_BYTES }),
    ...(avro && avroOptions(rig.registry.proxiedUrl)),
    ...(whenNeeded && { 'snapshot.mode': 'when_needed' }),
    ...(repairs && { 'reconcile.mode': 'repair', 'reconcile.interval.ms': RECONCILE_INTERVAL_MS }),
  };
  const given = Object.entries(config).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([option, value]) => [option, String(value)]));
}

/** Creating a connector is not what is tested, and the timeouts are too short for a busy machine to always manage it. */
export function createConnector(scene, worker, connector) {
  let answer;
  const put = async () => {
    answer = await worker.rest.put(`/connectors/${connector.name}/config`, configOf(scene, connector));
    if (answer.status === 400) throw new Error(answer.text);
    return answer.status < 300;
  };
  return waitFor(put, { what: () => `connector ${connector.name}: ${answer.text}` });
}
