import { type Admin, Kafka, logLevel } from 'kafkajs';
import { type Connection, createConnection } from 'mysql2/promise';
import { type KafkaCluster, startKafka } from '../dev/kafka.ts';
import { type MysqlServer, startMysql } from '../dev/mysql.ts';
import { adminOptions } from '../dev/mysql-accounts.ts';
import { MYSQL } from '../dev/mysql-names.ts';
import { startRegistry } from '../dev/registry.ts';
import { waitFor } from '../dev/wait-for.ts';
import { EndOffsets } from './end-offsets.ts';

const ADMIN_TIMEOUT_MS = 120_000;

/** The servers that all contenders share. */
export class Rig {
  readonly mysql: MysqlServer;
  readonly kafka: KafkaCluster;
  readonly admin: Connection;
  #registry: ReturnType<typeof startRegistry> | undefined;

  private constructor(mysql: MysqlServer, kafka: KafkaCluster, admin: Connection) {
    this.mysql = mysql;
    this.kafka = kafka;
    this.admin = admin;
  }

  static async start(): Promise<Rig> {
    const [mysql, kafka] = await Promise.all([
      startMysql(MYSQL, { flags: ['--innodb-buffer-pool-size=1G', '--innodb-redo-log-capacity=1G'] }),
      startKafka({ jvmFlags: ['-Xmx1g', '-XX:+UseParallelGC'], properties: { 'log.segment.delete.delay.ms': 0 } }),
    ]);
    return new Rig(mysql, kafka, await createConnection({ ...adminOptions(mysql), multipleStatements: true }));
  }

  /** Starts the registry at first use. */
  async registryUrl(): Promise<string> {
    this.#registry ??= startRegistry();
    return (await this.#registry).url;
  }

  /** A further connection, beside `admin`. */
  connect(database: string): Promise<Connection> {
    return createConnection({ ...adminOptions(this.mysql), database });
  }

  /** Runs `work` with a new database as the admin connection's current one. Debezium reads every database's tables, so none is left. */
  async withDatabase<Result>(name: string, schema: string, work: () => Promise<Result>): Promise<Result> {
    try {
      await this.admin.query(`CREATE DATABASE ${name}; USE ${name}; ${schema}`);
      return await work();
    } finally {
      await this.admin.query(`DROP DATABASE IF EXISTS ${name}`);
    }
  }

  async createTopics(names: string[]): Promise<void> {
    const topics = names.map((topic) => ({ topic }));
    await this.#administer((admin) => admin.createTopics({ topics, waitForLeaders: false, timeout: ADMIN_TIMEOUT_MS }));
    const offsets = new EndOffsets(this.kafka, names);
    await waitFor(() => offsets.allExist(), { what: 'the broker to serve new topics' }).finally(() => offsets.close());
  }

  /** Frees the disk, and spares the next trial the write-back of these topics' pages. */
  async deleteTopics(topics: string[]): Promise<void> {
    await this.#administer((admin) => admin.deleteTopics({ topics, timeout: ADMIN_TIMEOUT_MS }));
  }

  async remove(): Promise<void> {
    this.admin.destroy();
    const registry = this.#registry?.then((server) => server.remove());
    await Promise.allSettled([this.mysql.remove(), this.kafka.remove(), registry]);
  }

  async #administer(action: (admin: Admin) => Promise<unknown>): Promise<void> {
    const { brokers } = this.kafka;
    const admin = new Kafka({ brokers, logLevel: logLevel.NOTHING, requestTimeout: ADMIN_TIMEOUT_MS }).admin();
    await admin.connect();
    await action(admin).finally(() => admin.disconnect());
  }
}
