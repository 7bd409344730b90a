import type { TailraceError } from '../errors.ts';
import { appendPlain } from '../kafka/plain-record.ts';
import type { RecordBytes, RecordSink, TopicWriter } from '../kafka/record-writer.ts';
import type { Waits } from '../waits.ts';
import { REPAIR_COMMAND, type Warnings } from '../warnings.ts';
import { CompiledRecord, type Converters } from './compiled-record.ts';
import { type ExplainRefusal, OpenTopics } from './open-topics.ts';
import { ChangeEvent } from './plan/change-event.ts';
import { andThen, type Outcome, type RecordPlan, type Transform } from './plan/record-plan.ts';
import { isOfRecord, isTolerable, TransformError, withSubject } from './record-errors.ts';
import type { Origin } from './record-format.ts';
import { Route } from './route.ts';
import { Output } from './writers/output.ts';

export interface EmitterOptions {
  readonly sink: RecordSink;
  readonly converters: Converters;
  readonly transform: Transform;
  readonly deadLetterTopic: string | undefined;
  readonly warnings: Warnings;
  readonly waits?: Waits | undefined;
  readonly explain: ExplainRefusal;
}

/** One kind of record, such as one table's updates. */
export interface RecordKind {
  readonly route: Route;
  /** `db.table`, for the records of a table. */
  readonly table: string | undefined;
  /** Names the record in an error. */
  describe(event: ChangeEvent): string;
}

export const NOT_WRITTEN = -1;
/** The record could not be written, and its origin's handler has let it go. */
export const SKIPPED = -2;

/** Encodes records and hands them to the sink in order, holding them back while a topic or a schema is not ready. */
export class Emitter {
  readonly event = new ChangeEvent();
  deadLetters = 0;
  /** After a failure it stays rejected, so that nothing can be committed past the records that were held. */
  pending: Promise<void> | undefined;
  readonly #options: EmitterOptions;
  readonly #topics: OpenTopics;
  readonly #out = new Output();
  readonly #record: RecordBytes = {
    bytes: this.#out.bytes,
    keyStart: -1,
    keyEnd: 0,
    valueStart: -1,
    valueEnd: 0,
    headers: undefined,
    partition: undefined,
    timestamp: undefined,
  };
  #held: (() => Promise<void>)[] = [];

  constructor(options: EmitterOptions) {
    this.#options = options;
    this.#topics = new OpenTopics(options.sink, options.warnings, options.explain);
  }

  kind(plan: () => Outcome, describe: RecordKind['describe'], table?: string): RecordKind {
    const route = new Route(
      () => andThen(plan(), this.#options.transform),
      (final) => this.#compile(final),
    );
    return { route, table, describe };
  }

  /** Opens the topic and registers the schemas now, so that the kind's records need not wait. */
  async prepare({ route, table }: RecordKind): Promise<void> {
    try {
      const compiled = route.fixed();
      if (compiled === undefined) return;
      await this.#register(compiled);
      compiled.writer = await this.#topics.openEarly(compiled.topic, table);
    } catch (error) {
      // As in Connect, a transform that does not suit a table matters only once the table has a record.
      if (!(error instanceof TransformError)) throw error;
    }
  }

  /** Writes the record of the current event, and returns the size of its key and value, `NOT_WRITTEN` or `SKIPPED`. */
  emit(kind: RecordKind): number {
    const { event } = this;
    const record = this.#record;
    try {
      const compiled = kind.route.select(event);
      if (compiled === undefined) return NOT_WRITTEN;
      compiled.encode(this.#out, event, record);
      if (compiled.writer !== undefined && this.pending === undefined)
        this.#append(compiled.writer, record, compiled, kind);
      else this.#holdRecord(compiled, kind);
      return record.valueEnd;
    } catch (error) {
      const letter = this.#recover(error, kind.describe(event), kind.table, event.origin);
      if (letter === undefined) return SKIPPED;
      const writer = this.#topics.get(this.#options.deadLetterTopic!);
      if (writer === undefined) this.#hold(() => this.#post(letter));
      else appendPlain(writer, null, letter);
      return NOT_WRITTEN;
    }
  }

  #append(writer: TopicWriter, record: RecordBytes, { lostFields }: CompiledRecord, { table }: RecordKind): void {
    writer.append(record);
    if (lostFields === undefined || table === undefined || record.valueStart < 0) return;
    this.#options.warnings.markDrift({
      code: 'fields-not-written',
      table,
      message: `Records of ${table} were written without ${lostFields}, which the chosen Avro schema lacked.`,
      remedy:
        'Register a version that has them and restart the task, or leave them out with column.exclude.list. ' +
        `Then run "${REPAIR_COMMAND}".`,
    });
  }

  #compile(plan: RecordPlan): CompiledRecord {
    const compiled = new CompiledRecord(plan, this.#options.converters);
    if (compiled.registrations.every(({ ready }) => ready)) compiled.writer = this.#topics.get(plan.topic);
    return compiled;
  }

  async #register({ registrations, topic }: CompiledRecord): Promise<void> {
    for (const registration of registrations) {
      const prepared = registration.prepare();
      await (this.#options.waits?.during(`the schema registry to answer about the topic ${topic}`, prepared) ??
        prepared);
    }
  }

  async #open(compiled: CompiledRecord, table: string | undefined): Promise<TopicWriter> {
    await this.#register(compiled);
    const writer = await this.#topics.open(compiled.topic, table);
    compiled.writer = writer;
    return writer;
  }

  #holdRecord(compiled: CompiledRecord, kind: RecordKind): void {
    const subject = kind.describe(this.event);
    const take = compiled.defer(this.#record);
    const { origin } = this.event;
    this.#hold(async () => {
      const writer = compiled.writer ?? (await this.#open(compiled, kind.table));
      try {
        this.#append(writer, take(), compiled, kind);
      } catch (error) {
        const letter = this.#recover(error, subject, kind.table, origin);
        if (letter !== undefined) await this.#post(letter);
      }
    });
  }

  #hold(send: () => Promise<void>): void {
    this.#held.push(send);
    if (this.pending !== undefined) return;
    this.pending = this.#release();
    // The owner sees a failure when it next awaits `pending`.
    this.pending.catch(() => {});
  }

  async #release(): Promise<void> {
    while (this.#held.length > 0) {
      for (const send of this.#held.splice(0)) await send();
    }
    this.pending = undefined;
  }

  /** Gives the dead letter that takes the record's place, or nothing if the record is skipped. Otherwise it throws. */
  #recover(error: unknown, subject: string, table: string | undefined, origin: Origin): string | undefined {
    if (this.#options.deadLetterTopic !== undefined && isTolerable(error))
      return this.#deadLetter(error, subject, table, origin);
    if (!isOfRecord(error)) throw error;
    if (table === undefined || origin.onBadRecord === undefined) throw withSubject(error, subject);
    origin.onBadRecord(withSubject(error, subject), table, subject);
    return undefined;
  }

  #deadLetter(error: TailraceError, subject: string, table: string | undefined, { file, pos, gtid }: Origin): string {
    const { name, message } = error;
    const { warnings, deadLetterTopic } = this.#options;
    // The subject of a table's record holds its key, which belongs in the dead letter and not in a warning.
    const what = table === undefined ? `The record of ${subject}` : `A record of ${table}`;
    const text = `${what} was replaced by a dead letter in ${deadLetterTopic}: ${message}`;
    if (table === undefined) {
      warnings.raise({
        code: 'dead-letter',
        subject,
        message: text,
        remedy: 'Remove the cause, and restart the task.',
      });
    } else {
      warnings.markDrift({
        code: 'dead-letter',
        table,
        message: text,
        remedy: `Remove the cause, and run "${REPAIR_COMMAND}".`,
      });
    }
    this.deadLetters++;
    return JSON.stringify({ record: subject, error: name, message, file, pos, gtid: gtid ?? null, ts_ms: Date.now() });
  }

  async #post(letter: string): Promise<void> {
    appendPlain(await this.#topics.open(this.#options.deadLetterTopic!, undefined), null, letter);
  }
}
