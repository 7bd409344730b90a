// `npm run demo`. On a terminal it runs until Ctrl-C; otherwise, until it has shown each kind of change.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build, PROJECT_ROOT } from '../build.ts';
import { condaTool } from '../conda.ts';
import { isFree } from '../free-port.ts';
import { type KafkaAddress, startKafka } from '../kafka.ts';
import { KAFKA_VERSION } from '../kafka-jars.ts';
import { type ConsumedRecord, consume } from '../kcat.ts';
import { type MysqlAddress, startMysql } from '../mysql.ts';
import { sourceOf } from '../mysql-builds.ts';
import { MYSQL } from '../mysql-names.ts';
import type { ConnectorConfig } from '../rest-client.ts';
import { requireSystem } from '../system-packages.ts';
import { waitFor } from '../wait-for.ts';
import { tailraceWorker, type Worker } from '../worker.ts';
import { CHANGE_KINDS, describeRecord } from './record-line.ts';
import { keepTrading, openShop, SHOP_TABLES, SLOW_SNAPSHOT } from './shop.ts';

const CONFIG_FILE = 'connectors/shop.json';
const USUAL_REST_PORT = 8083;
/** The console's address is repeated before it scrolls out of sight. */
const LINES_A_SCREEN = 20;

interface Connector {
  name: string;
  config: ConnectorConfig;
}

async function shopConnector(mysql: MysqlAddress): Promise<Connector> {
  const { name, config } = JSON.parse(await readFile(join(PROJECT_ROOT, CONFIG_FILE), 'utf8')) as Connector;
  const connection = {
    'database.hostname': mysql.host,
    'database.port': String(mysql.port),
    'database.user': mysql.capture.user,
    'database.password': mysql.capture.password,
  };
  return { name, config: { ...config, ...connection } };
}

function suggestions(connectorUrl: string, mysql: MysqlAddress, kafka: KafkaAddress, topic: string): string {
  return `
Try these in another terminal:

  curl ${connectorUrl}/status
  curl -X PUT ${connectorUrl}/pause
  curl -X PUT ${connectorUrl}/resume
  curl ${connectorUrl}/offsets
  kcat -C -b ${kafka.bootstrapServers} -t ${topic}
  mysql -h ${mysql.host} -P ${mysql.port} -u ${mysql.admin.user} -p${mysql.admin.password} shop
`;
}

async function showRecords(daemon: Worker, mysql: MysqlAddress, kafka: KafkaAddress): Promise<void> {
  const interactive = process.stdout.isTTY === true;
  const shop = await openShop(mysql, interactive);
  const { name, config } = await shopConnector(mysql);
  await daemon.rest.create(name, interactive ? { ...config, ...SLOW_SNAPSHOT } : config);
  const topics = SHOP_TABLES.map((table) => `${config['topic.prefix']}.shop.${table}`);
  console.log(`POSTed ${CONFIG_FILE} to ${daemon.url}/connectors.`);
  const invitation = `\nWatch it in the console: ${daemon.url}/ui/`;
  console.log(invitation);
  console.log(suggestions(`${daemon.url}/connectors/${name}`, mysql, kafka, topics.at(-1)!));

  const finish = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => finish.abort());
  console.log(`Records from Kafka${interactive ? ' (Ctrl-C stops the demo)' : ''}:\n`);

  const shown = new Set<string>();
  let lines = 0;
  function show(record: ConsumedRecord): void {
    const { kind, line } = describeRecord(record);
    console.log(line);
    if (interactive && ++lines % LINES_A_SCREEN === 0) console.log(`${invitation}\n`);
    shown.add(kind).add(record.topic);
  }
  async function untilShown(wanted: string[]): Promise<void> {
    const isDone = async (): Promise<boolean> => {
      await daemon.rest.assertNotFailed(name);
      return finish.signal.aborted || wanted.every((item) => shown.has(item));
    };
    await waitFor(isDone, { what: `records of ${wanted.join(', ')}` });
  }
  async function trade(): Promise<void> {
    await untilShown(topics);
    if (interactive) return keepTrading(shop, 1000, finish.signal);
    const shownAll = untilShown(CHANGE_KINDS).finally(() => finish.abort());
    await Promise.all([shownAll, keepTrading(shop, 200, finish.signal)]);
  }

  try {
    await Promise.all([trade(), ...topics.map((topic) => consume(kafka, topic, show, { followUntil: finish.signal }))]);
  } finally {
    finish.abort();
    shop.destroy();
  }
}

async function demo(): Promise<void> {
  console.log(`Building Tailrace, and starting Kafka ${KAFKA_VERSION} and ${MYSQL} (${sourceOf(MYSQL)}).`);
  if (!condaTool()) console.log('With micromamba, mamba or conda on the PATH, the demo would run MySQL 8.4.');
  const [mysql, kafka] = await Promise.all([startMysql(MYSQL), startKafka(), build(), requireSystem('kcat')]);
  const daemon = await tailraceWorker(kafka, { port: (await isFree(USUAL_REST_PORT)) ? USUAL_REST_PORT : undefined });
  await daemon.start();
  await showRecords(daemon, mysql, kafka).catch((error: Error) => {
    throw new Error(`${error.message}\n\nTailrace's log:\n${daemon.log()}`);
  });
  await daemon.stop();
  await Promise.all([mysql.remove(), kafka.remove()]);
  console.log('\nStopped Tailrace, MySQL and Kafka, and removed their data.');
}

await demo().catch((error: Error) => {
  console.error(error.message);
  process.exit(1);
});
