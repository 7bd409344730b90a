import { comparePositions } from '../../src/mysql/binlog/position.ts';
import { connectorConfig } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { wordsOf } from '../support/replication-words.ts';
import { readTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { withNames } from './case-files.ts';
import { expectRecords, topicNamed } from './expectations.ts';

/** No value may depend on the daemon's own time zone, so it has one that no server has, with daylight saving. */
export const DAEMON_OPTIONS = { env: { TZ: 'America/Los_Angeles' } };

export const WITH_SCHEMAS = { 'key.converter.schemas.enable': true, 'value.converter.schemas.enable': true };

const UNKNOWN_XID = 1397;

/** One case on one server: its database, its sessions and its connector. */
export class CaseRun {
  #sessions = new Map();
  #failed = false;

  static async prepare(given, server, { daemon, kafka }, expect) {
    const database = await scratchDatabase(server);
    const names = { db: database.name, prefix: database.name.replace('db', 'tr') };
    return Object.assign(new CaseRun(), { case: withNames(given, names), database, names, daemon, kafka, expect });
  }

  get #path() {
    return `/connectors/${this.names.prefix}`;
  }

  async start(options = {}) {
    const { prefix } = this.names;
    await this.#take(this.case.before);
    const config = connectorConfig(this.database, {
      ...WITH_SCHEMAS,
      'topic.prefix': prefix,
      'include.schema.changes': prefix in this.case.records,
      ...options,
      ...this.case.options,
    });
    await this.daemon.rest.create(prefix, config);
    if (this.case.steps[0]?.fails) return;
    await this.#catchUp();
    // A failure drops what is not yet committed, and the snapshot would then be taken again, of later rows.
    if (this.case.steps.some((step) => step.fails)) await snapshotCommitted(this.daemon, this.#path);
  }

  /** Takes the steps, checks what the case expects, and returns the records by topic. */
  async finish() {
    await this.#take(this.case.steps);
    if (!this.#failed) await this.#pause();
    const topics = await this.#readTopics();
    expectRecords(this.expect, this.case, topics, this.names);
    const lines = this.daemon.log().split('\n');
    for (const [text, count] of Object.entries(this.case.log)) {
      const found = lines.filter((line) => line.includes(this.names.prefix) && line.includes(text));
      this.expect.soft(found, `log lines with "${text}"`).toHaveLength(count);
    }
    return topics;
  }

  async close() {
    await this.daemon.rest.delete(this.#path);
    for (const session of this.#sessions.values()) session.destroy();
    // A prepared transaction outlives its session, and would keep the database from being dropped.
    for (const { data } of await this.database.query('XA RECOVER')) {
      if (!String(data).startsWith(this.names.db)) continue;
      await waitFor(() =>
        this.database
          .query(`XA ROLLBACK '${data}'`)
          .catch((error) => error.errno !== UNKNOWN_XID && Promise.reject(error)),
      );
    }
    this.database.connection.destroy();
  }

  async #take(steps) {
    for (const step of [steps ?? []].flat()) {
      if (typeof step === 'string') await this.#run('main', step);
      else if ('sql' in step) await this.#run(step.session, step.sql);
      else if ('stopped' in step) await this.#whileStopped(step.stopped);
      else if ('fails' in step) await this.#expectFailure(step.fails);
      else if ('options' in step) await this.#startAgain(() => this.#send('patch', 'config', step.options));
      else if (step.offsets === 'reset') await this.#startAgain(() => this.#send('delete', 'offsets'));
      else throw new Error(`There is no step like ${JSON.stringify(step)}`);
    }
  }

  async #run(name, sql) {
    if (!this.#sessions.has(name)) {
      this.#sessions.set(name, await this.database.connect());
      await this.#sessions.get(name).query("SET time_zone = '+00:00'");
    }
    await this.#sessions.get(name).query(sql);
  }

  async #send(method, route, body = undefined) {
    const { status, text } = await this.daemon.rest[method](`${this.#path}/${route}`, body);
    if (status >= 300) throw new Error(`${method} ${route} got ${status}: ${text}`);
  }

  async #catchUp() {
    const { rest } = this.daemon;
    const [{ File: file, Position: pos }] = await this.database.query(wordsOf(this.database.server).showBinlogStatus);
    const caughtUp = async () => {
      const { capture } = (await rest.get(`/tailrace${this.#path}/progress`)).body?.progress ?? {};
      if (capture?.phase === 'finished') return true;
      if (capture?.phase === 'streaming' && comparePositions(capture.position, { file, pos }) >= 0) return true;
      await rest.assertNotFailed(this.names.prefix);
    };
    await waitFor(caughtUp, { what: `the connector to reach ${file}:${pos}`, intervalMs: 250 });
  }

  async #pause() {
    await this.#catchUp();
    await this.#send('put', 'pause');
    await this.daemon.rest.waitForTask(this.names.prefix, 'PAUSED');
  }

  async #whileStopped(steps) {
    await this.#pause();
    await this.#take(steps);
    await this.#send('put', 'resume');
  }

  async #expectFailure(texts) {
    const { trace } = await this.daemon.rest.waitForTask(this.names.prefix, 'FAILED');
    for (const text of [texts].flat()) this.expect(trace).toContain(text);
    this.#failed = true;
  }

  async #startAgain(change) {
    if (!this.#failed) await this.#catchUp();
    await this.#send('put', 'stop');
    const stopped = ({ connector, tasks }) => connector.state === 'STOPPED' && tasks.length === 0;
    await waitFor(() => this.daemon.rest.status(this.names.prefix).then(stopped));
    await change();
    await this.#send('put', 'resume');
    await this.daemon.rest.waitForTask(this.names.prefix, 'RUNNING');
    this.#failed = false;
    await this.#catchUp();
  }

  async #readTopics() {
    const counts = Object.entries(this.case.records).map(([name, list]) => [topicNamed(name, this.names), list.length]);
    return readWritten(this.daemon, this.kafka, this.names.prefix, Object.fromEntries(counts));
  }
}

function snapshotCommitted({ rest }, path) {
  const isStreamed = ({ offset }) => offset.snapshot === undefined;
  return waitFor(async () => (await rest.get(`${path}/offsets`)).body.offsets?.some(isStreamed), {
    what: 'an offset past the snapshot',
  });
}

/** The records of the topics in `counts` and of all others that a stopped connector has written to. */
export async function readWritten({ rest }, kafka, connector, counts) {
  const { topics: written } = (await rest.get(`/connectors/${connector}/topics`)).body[connector];
  const topics = {};
  for (const topic of new Set([...Object.keys(counts), ...written])) {
    // The broker marks a transaction as committed a moment after it has said so. What is missing shows in the comparison.
    const enough = async () => {
      topics[topic] = await readTopic(kafka, topic);
      return topics[topic].length >= (counts[topic] ?? 0);
    };
    await waitFor(enough, { timeoutMs: 60_000, intervalMs: 500 }).catch(
      (error) => topics[topic] ?? Promise.reject(error),
    );
  }
  return topics;
}
