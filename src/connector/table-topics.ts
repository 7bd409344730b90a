import type { StoredRoute } from '../capture/state.ts';
import { NO_ROUTE } from '../format/record-format.ts';
import { isChosenRoute } from '../format/table-records.ts';
import type { KafkaCluster } from '../kafka/cluster.ts';
import { TopicDeletedError } from '../kafka/kafka-errors.ts';
import type { RecordSink, RecordWriter, TopicWriter } from '../kafka/record-writer.ts';
import type { TopicMark } from '../kafka/topic-marks.ts';
import { qualifiedName } from '../schema/table.ts';
import { type NewWarning, REPAIR_COMMAND } from '../warnings.ts';
import type { StoredTopic } from './storage/state-records.ts';
import type { StateStore } from './storage/state-store.ts';
import type { TaskContext } from './task-context.ts';

type Context = Pick<TaskContext, 'config' | 'warnings' | 'kafkaMemory'>;

function topicDeleted(table: string, topic: string): NewWarning & { readonly table: string } {
  return {
    code: 'topic-deleted',
    table,
    message: `Topic ${topic} was deleted, or has lost records, so it lacks rows of ${table} that were published before.`,
    remedy: `Run "${REPAIR_COMMAND}", which publishes what differs. The records of an outbox cannot be put back that way; add --accept to end this warning for one.`,
  };
}

/**
 * Notices that a table's topic was deleted. Each topic's mark is committed with its first record, and every attempt
 * begins by comparing the marks with Kafka. So that one comparison serves a running task too, its producer fails when it
 * finds a topic gone.
 */
export class TableTopics {
  readonly #context: Context;
  readonly #producer: KafkaCluster;
  readonly #writer: RecordWriter;
  readonly #states: StateStore;
  readonly #deleted: ReadonlySet<string>;
  readonly #marks: Map<string, StoredTopic>;
  readonly #tableOf = new Map<string, string>();

  /** Call it before any table's topic is opened, which would create a missing one. */
  static async open(
    context: Context,
    producer: KafkaCluster,
    writer: RecordWriter,
    states: StateStore,
  ): Promise<TableTopics> {
    const found = await producer.findDeleted([...states.topics.values()]);
    return new TableTopics(
      context,
      producer,
      writer,
      states,
      new Set([...found, ...context.kafkaMemory.deletedTopics]),
    );
  }

  private constructor(
    context: Context,
    producer: KafkaCluster,
    writer: RecordWriter,
    states: StateStore,
    deleted: ReadonlySet<string>,
  ) {
    this.#context = context;
    this.#producer = producer;
    this.#writer = writer;
    this.#states = states;
    this.#deleted = deleted;
    this.#marks = new Map([...states.topics].filter(([topic]) => !deleted.has(topic)));
    writer.onTopicEntered = (mark) => this.#note(mark);
  }

  /** For the record format. `watched` is given each wait for a topic. */
  sink(watched: (topic: string, opening: Promise<TopicWriter>) => Promise<TopicWriter>): RecordSink {
    const writer = this.#writer;
    return {
      get closed() {
        return writer.closed;
      },
      open: (topic, table) => {
        if (table !== undefined) this.#tableOf.set(topic, table);
        return watched(topic, writer.open(topic));
      },
    };
  }

  /** Call it before the first commit and the first record of a table. */
  begin(stored: readonly StoredRoute[]): void {
    const { config, warnings } = this.#context;
    const routes = stored.filter((it) => it.route !== NO_ROUTE && config.capture.captures(it));
    const choosers = new Set(routes.filter(({ route }) => isChosenRoute(route)).map(qualifiedName));
    const fixed = new Map<string, string[]>();
    for (const it of routes.filter(({ route }) => !isChosenRoute(route))) {
      if (!fixed.get(it.route)?.push(qualifiedName(it))) fixed.set(it.route, [qualifiedName(it)]);
    }
    for (const { topic, table } of this.#states.topics.values()) {
      const tables = fixed.get(topic) ?? (choosers.has(table) ? [table] : []);
      if (tables.length === 0) this.#marks.delete(topic);
      if (this.#deleted.has(topic)) for (const each of tables) warnings.markDrift(topicDeleted(each, topic));
    }
    for (const [topic, tables] of fixed) this.#tableOf.set(topic, tables[0]!);
    this.#states.topics = this.#marks;
    this.#writer.watch([...this.#marks.values()]);
    // If Kafka does not answer now, each of these is marked with its next record, or by the next attempt.
    this.#adopt([...fixed.keys()]).catch(() => {});
  }

  /** Marks the topics that have records of Debezium or of an earlier release. */
  async #adopt(topics: readonly string[]): Promise<void> {
    const found = await this.#producer.markTopics(topics.filter((topic) => !this.#marks.has(topic)));
    for (const mark of found) this.#note(mark);
    this.#writer.watch(found);
  }

  #note(mark: TopicMark): void {
    const table = this.#tableOf.get(mark.topic);
    if (table === undefined) this.#context.kafkaMemory.marks.set(mark.topic, mark);
    const known = this.#marks.get(mark.topic);
    if (known?.id !== undefined && mark.id !== undefined && known.id !== mark.id)
      throw new TopicDeletedError([mark.topic]);
    const isNews = known === undefined || (known.id === undefined && mark.id !== undefined);
    if (!isNews || table === undefined) return;
    this.#marks.set(mark.topic, { ...mark, table });
    this.#states.topics = this.#marks;
  }
}
