import { captureConfig } from '../../dev/connector-config.ts';
import { freePort } from '../../dev/free-port.ts';
import { Worker } from '../../dev/worker.ts';
import { FIRST_ROWS, TABLES } from './bank.ts';
import { PARTITIONS } from './evidence.ts';

export const SESSION_MS = 3000;

/** Smaller than a bulk write, so that many source transactions are split and resumed in the middle. */
const SPLITTING_BYTES = 8192;

export async function createWorker(rig, main: string, group: string) {
  const properties = {
    'state.storage.topic': `${group}-state`,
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

/** `snapshotSeconds` is how long its snapshot would take without faults. */
export function connectorFor(rig, name: string, { snapshotSeconds, splits, serverId }) {
  const { primary, proxy } = rig.database;
  const config = {
    ...captureConfig({ ...primary, port: proxy.port }, name, name),
    'table.include.list': TABLES.map((table) => `${name}\\.${table}`).join(),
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
    ...(serverId && { 'database.server.id': serverId }),
    ...(splits && { 'transaction.atomic.max.bytes': SPLITTING_BYTES }),
  };
  return Object.fromEntries(Object.entries(config).map(([option, value]) => [option, String(value)]));
}
