import { comparePositions } from '../../../src/mysql/binlog/position.ts';
import { scratchDatabase } from '../../support/database.ts';
import { seededRandom } from '../../support/random.ts';
import { wordsOf } from '../../support/replication-words.ts';
import { followTopic } from '../../support/topics.ts';
import { waitFor } from '../../support/wait-for.ts';
import { warningsOf } from '../../support/warnings.ts';
import { firstDifference, imagesOf } from './differences.ts';
import { readRows } from './live-table.ts';
import { Sequence, type Sessions } from './sequence.ts';
import { SETTINGS } from './statements.ts';

/** The warnings that say that a table's records may be wrong or missing. One about rows that DDL moved excuses nothing. */
const EXCUSING_CODES = ['definition-corrected', 'ddl-not-followed', 'rows-skipped', 'table-not-read'];

export interface Verdict {
  sequence: Sequence;
  difference: string | undefined;
  /** The task's failure, or the warnings, that named one of its tables. */
  alarms: string[];
}

async function openSessions(database): Promise<Sessions> {
  const [ddl, mixed, writer] = await Promise.all([database.connect(), database.connect(), database.connect()]);
  await mixed.query('SET binlog_format = MIXED');
  await writer.query("SET time_zone = '+00:00', sql_mode = ''");
  const [known] = await ddl.query('SHOW VARIABLES WHERE variable_name IN (?)', [Object.keys(SETTINGS)]);
  const { flavor: flavour, name } = database.server;
  const variables = known.map((row) => row.Variable_name).sort();
  return { ddl, mixed, writer, flavour, variables, logsGeneratedColumns: name !== 'mariadb-11.8' };
}

/** Sequences that advance side by side under one connector, whose records all go to one topic. */
export class Batch {
  sequences: Sequence[];
  readonly #failures = new Map<Sequence, string>();

  static async open(file, server, seeds: number[]) {
    const [database, other] = [await scratchDatabase(server), await scratchDatabase(server)];
    const sessions = await openSessions(database);
    const databases = { captured: database.name, other: other.name };
    const sequences = seeds.map((seed) => new Sequence(seed, databases, sessions));
    await database.query('CREATE TABLE marker (id INT AUTO_INCREMENT PRIMARY KEY)');
    return Object.assign(new Batch(), { file, database, sessions, sequences, seeds });
  }

  get #live(): Sequence[] {
    return this.sequences.filter((sequence) => !this.#failures.has(sequence));
  }

  get #includeList(): string {
    return `${this.database.name}\\.(marker|(${this.#live.map(({ name }) => name).join('|')})_[tu])`;
  }

  async start(): Promise<void> {
    // What was written so far reaches the topic through the snapshot.
    for (const { changes } of this.sequences) changes.length = 0;
    const topic = `${this.database.name}.all`;
    this.connector = await this.file.capture(this.database, {
      'table.include.list': this.#includeList,
      'snapshot.every.change.tables': '.*',
      'include.schema.changes': false,
      'tombstones.on.delete': false,
      'key.converter.schemas.enable': true,
      'value.converter.schemas.enable': true,
      'decimal.handling.mode': 'string',
      'binary.handling.mode': 'hex',
      'enable.time.adjuster': false,
      transforms: 'route',
      'transforms.route.type': 'org.apache.kafka.connect.transforms.RegexRouter',
      'transforms.route.regex': '.*',
      'transforms.route.replacement': topic,
      'topic.creation.default.partitions': 1,
      'topic.creation.default.replication.factor': 1,
    });
    this.topic = followTopic(this.file.kafka, topic);
    await this.#catchUp();
  }

  /** Half of the sequences begin before the connector. Later the task keeps up, or is stopped for a few rounds. */
  async play(rounds: number): Promise<void> {
    const choose = seededRandom(`rounds/${this.seeds[0]}`);
    const advance = async (sequences: Sequence[], count: number) => {
      for (let round = 0; round < count; round++) for (const sequence of sequences) await sequence.advance();
    };
    await advance(
      this.sequences.filter((_, index) => index % 2 === 0),
      2,
    );
    await this.start();
    for (let left = rounds, stopped = choose(2) === 0; left > 0; stopped = !stopped) {
      const count = Math.min(left, 1 + choose(3));
      left -= count;
      if (stopped) await this.#whileStopped(() => advance(this.#live, count));
      for (let round = 0; round < (stopped ? 1 : count); round++) {
        if (!stopped) await advance(this.#live, 1);
        await this.#catchUp();
      }
    }
  }

  /** Takes a last snapshot of every captured table, and compares. */
  async judge(): Promise<Verdict[]> {
    const { rest } = this.file.daemon;
    const streamed = await this.#recordCount();
    const asked = await rest.post(`/tailrace${this.connector.path}/snapshot`, { tables: [this.#includeList] });
    if (asked.status >= 300) throw new Error(`The last snapshot was refused: ${asked.text}`);
    const isMarkerRead = ({ value: { payload } }) => payload.op === 'r' && payload.source.table === 'marker';
    await this.#until(() => this.topic.records.slice(streamed).some(isMarkerRead), 'the last snapshot');
    const total = await this.#recordCount();
    const images = this.topic.records.slice(0, streamed).flatMap(imagesOf);
    const lastImages = this.topic.records.slice(streamed, total).flatMap(imagesOf);
    const warnings = await warningsOf(this.file.daemon, this.connector.name).list();
    await rest.delete(this.connector.path);
    await this.topic.stop();

    const verdicts: Verdict[] = [];
    for (const sequence of this.sequences) {
      const isOwn = ({ id }) => sequence.captured.includes(id);
      const lastRows = [];
      for (const table of sequence.capturedTables)
        lastRows.push(...(await readRows(this.sessions.writer, table)).map((row) => ({ table, row })));
      const alarms = warnings
        .filter(({ code, table }) => EXCUSING_CODES.includes(code) && isOwn({ id: table }))
        .map(({ code, message }) => `${code}: ${message}`);
      if (this.#failures.has(sequence)) alarms.push(`failure: ${this.#failures.get(sequence)}`);
      const difference = firstDifference(sequence, images.filter(isOwn), lastImages.filter(isOwn), lastRows);
      verdicts.push({ sequence, difference, alarms });
    }
    for (const name of ['ddl', 'mixed', 'writer']) this.sessions[name].destroy();
    return verdicts;
  }

  /** How many records there are once all that has happened so far is published. */
  async #recordCount(): Promise<number> {
    await this.#catchUp();
    const { insertId } = await this.database.query('INSERT INTO marker VALUES ()');
    const isMarker = ({ value: { payload } }) => payload.source.table === 'marker' && payload.after.id === insertId;
    await this.#until(() => this.topic.records.some(isMarker), 'the marker');
    return this.topic.records.findIndex(isMarker) + 1;
  }

  async #whileStopped(meanwhile: () => Promise<void>): Promise<void> {
    const { rest } = this.file.daemon;
    await rest.put(`${this.connector.path}/pause`);
    await rest.waitForTask(this.connector.name, 'PAUSED');
    await meanwhile();
    await rest.put(`${this.connector.path}/resume`);
  }

  async #catchUp(): Promise<void> {
    const [{ File: file, Position: pos }] = await this.database.query(wordsOf(this.database.server).showBinlogStatus);
    await this.#until(async () => {
      const { body } = await this.file.daemon.rest.get(`/tailrace${this.connector.path}/progress`);
      const capture = body?.progress?.capture;
      return capture?.phase === 'streaming' && comparePositions(capture.position, { file, pos }) >= 0;
    }, `the connector to reach ${file}:${pos}`);
  }

  /** A failure ends the sequence whose table it names. The others go on without it. */
  async #until(holds: () => unknown, what: string): Promise<void> {
    const { rest } = this.file.daemon;
    const { name, path } = this.connector;
    const check = async () => {
      if (await holds()) return true;
      const trace = (await rest.status(name))?.tasks.find(({ state }) => state === 'FAILED')?.trace;
      if (trace === undefined) return false;
      const sequence = this.sequences.find((it) => it.captured.some((id) => trace.includes(id)));
      if (sequence === undefined) throw new Error(`The task failed, and names no captured table: ${trace}`);
      if (this.#failures.has(sequence)) return false;
      this.#failures.set(sequence, trace.split('\n')[0]);
      await rest.patch(`${path}/config`, { 'table.include.list': this.#includeList });
      return false;
    };
    await waitFor(check, { what, intervalMs: 100 });
  }
}
