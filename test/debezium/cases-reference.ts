import { THRIFTY_JVM } from '../../dev/kafka-jars.ts';
import { withNames } from '../cases/case-files.ts';
import { readWritten, WITH_SCHEMAS } from '../cases/case-run.ts';
import { debeziumConfig, startDebezium } from '../support/daemon.ts';
import { readTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';

const PATIENCE = { timeoutMs: 240_000, intervalMs: 500 };

/** Only its log says when Debezium has finished a snapshot without rows. */
export const startReference = () =>
  startDebezium({
    runtimeFlags: [
      ...THRIFTY_JVM,
      '-Dorg.slf4j.simpleLogger.log.io.debezium.pipeline.ChangeEventSourceCoordinator=info',
    ],
  });

/** Debezium on the database of a case, beside Tailrace. It is never restarted: its records are the reference. */
export class Reference {
  #connect;
  #run;
  #options;

  constructor(connect, run, given, options) {
    this.#connect = connect;
    this.#run = run;
    this.names = { db: run.names.db, prefix: run.names.db.replace('db', 'dz') };
    this.#options = { ...options, ...withNames(given.options, this.names) };
  }

  /** A second database, whose one table shows when Debezium has read all that came before a change to it. */
  get #end() {
    return this.names.db.replace('db', 'end');
  }

  async start() {
    const { database, kafka } = this.#run;
    const { db, prefix } = this.names;
    const { transforms, 'table.include.list': tables } = this.#options;
    if (!transforms)
      await database.query(`CREATE DATABASE ${this.#end}; CREATE TABLE ${this.#end}.t (id INT PRIMARY KEY)`);
    const config = debeziumConfig(database, kafka, {
      ...WITH_SCHEMAS,
      'topic.prefix': prefix,
      'snapshot.locking.mode': 'none',
      'poll.interval.ms': 100,
      'errors.max.retries': 0,
      // Debezium follows a swap of tables only if it keeps the DDL of the uncaptured one.
      'schema.history.internal.store.only.captured.tables.ddl': false,
      ...this.#options,
      'database.include.list': `${db},${this.#end}`,
      'table.include.list': tables && `${tables},${this.#end}.t`,
    });
    await this.#connect.rest.create(prefix, config);
    const streaming = new RegExp(`${prefix}.*Starting streaming`);
    await this.#until('stream', () => streaming.test(this.#connect.log()));
  }

  /** Its records by topic, once it has read all of the case; and its trace, if it failed. */
  async finish(ours) {
    const { database, kafka, names } = this.#run;
    const { prefix } = this.names;
    const counts = {};
    if (this.#options.transforms) {
      // A transform could drop or refuse the mark of the end, so these cases end with as many records as Tailrace has.
      for (const [topic, { length }] of Object.entries(ours)) counts[topic.replace(names.prefix, prefix)] = length;
    } else {
      await database.query(`INSERT INTO ${this.#end}.t VALUES (1); DELETE FROM ${this.#end}.t`);
      counts[`${prefix}.${this.#end}.t`.replaceAll('.', this.#options['topic.delimiter'] ?? '.')] = 1;
    }
    for (const [topic, count] of Object.entries(counts)) {
      await this.#until(`write to ${topic}`, async () => (await readTopic(kafka, topic)).length >= count);
    }
    const named = Object.keys(ours).map((topic) => [topic.replace(names.prefix, prefix), 0]);
    const topics = Object.entries(await readWritten(this.#connect, kafka, prefix, Object.fromEntries(named)))
      .filter(([topic]) => !topic.includes(this.#end))
      .map(([topic, records]) => [topic, records.filter(({ valueBytes }) => !valueBytes?.includes(this.#end))]);
    return { topics: Object.fromEntries(topics), trace: await this.#trace() };
  }

  close() {
    return this.#connect.rest.delete(`/connectors/${this.names.prefix}`);
  }

  async #trace() {
    return (await this.#connect.rest.status(this.names.prefix))?.tasks[0]?.trace;
  }

  #until(goal, reached) {
    return waitFor(async () => (await reached()) || this.#trace(), { what: `Debezium to ${goal}`, ...PATIENCE });
  }
}
