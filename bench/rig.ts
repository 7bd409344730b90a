import { type Connection, createConnection } from 'mysql2/promise';
import { type KafkaCluster, startKafka } from '../dev/kafka.ts';
import { runKafkaTool } from '../dev/kafka-jars.ts';
import { type MysqlServer, startMysql } from '../dev/mysql.ts';

const WARM_UP_RECORD_BYTES = 700;

/** The servers that all contenders share. */
export class Rig {
  readonly mysql: MysqlServer;
  readonly kafka: KafkaCluster;
  readonly admin: Connection;

  private constructor(mysql: MysqlServer, kafka: KafkaCluster, admin: Connection) {
    this.mysql = mysql;
    this.kafka = kafka;
    this.admin = admin;
  }

  static async start(): Promise<Rig> {
    const [mysql, kafka] = await Promise.all([
      startMysql('mysql-8.0', { flags: ['--innodb-buffer-pool-size=1G', '--innodb-redo-log-capacity=1G'] }),
      startKafka({ jvmFlags: ['-Xmx1g', '-XX:+UseParallelGC'], properties: { 'log.segment.delete.delay.ms': 0 } }),
    ]);
    const { host, port, admin } = mysql;
    return new Rig(mysql, kafka, await createConnection({ host, port, ...admin, multipleStatements: true }));
  }

  /** Otherwise the first contender pays for the broker's compilation and for its transaction log's creation. */
  async warmUpBroker(records: number): Promise<void> {
    await runKafkaTool('org.apache.kafka.tools.ProducerPerformance', [
      ...['--bootstrap-server', this.kafka.bootstrapServers, '--topic', 'warm-up.records', '--throughput', '-1'],
      ...['--num-records', String(records), '--record-size', String(WARM_UP_RECORD_BYTES)],
      ...['--transaction-duration-ms', '100'],
    ]);
    await this.deleteTopics('warm-up');
  }

  /** Makes the database, and makes it the admin connection's current one. */
  async createDatabase(name: string, schema: string): Promise<void> {
    await this.admin.query(`CREATE DATABASE ${name}; USE ${name}; ${schema}`);
  }

  /** Frees the disk, and spares the next run the write-back of these topics' pages. */
  async deleteTopics(prefix: string): Promise<void> {
    const args = ['--bootstrap-server', this.kafka.bootstrapServers, '--delete', '--topic', `${prefix}\\..*`];
    await runKafkaTool('org.apache.kafka.tools.TopicCommand', args);
  }

  async remove(): Promise<void> {
    this.admin.destroy();
    await Promise.all([this.mysql.remove(), this.kafka.remove()]);
  }
}
