import type { Checkpoint } from '../../capture/state.ts';
import type { RecordWriter, TopicWriter } from '../../kafka/record-writer.ts';
import type { Log } from '../../log.ts';
import type { Commit, KafkaMemory } from '../kafka-memory.ts';
import type { TaskStatistics } from '../task-statistics.ts';
import type { OffsetStore, PartitionOffset } from './offset-store.ts';
import { offsetOf, type SourceOffset } from './source-offset.ts';
import type { StateStore } from './state-store.ts';

const LOG_INTERVAL_MS = 10_000;

export interface CheckpointParts {
  readonly writer: RecordWriter;
  readonly offsets: OffsetStore;
  readonly states: StateStore;
  readonly stateTopic: TopicWriter;
  readonly transactional: boolean;
  readonly statistics: TaskStatistics;
  readonly log: Log;
  readonly kafkaMemory: KafkaMemory;
  appendOffset(entry: PartitionOffset): void;
}

const anchorOf = ({ mark, gtids }: Checkpoint): string => `${mark?.server} ${Boolean(gtids)}`;

/** Commits a checkpoint, as state and offset, together with the records written before it. */
export class CheckpointStore {
  readonly #parts: CheckpointParts;
  #loggedAt = Number.NEGATIVE_INFINITY;
  #anchor = '';

  constructor(parts: CheckpointParts) {
    this.#parts = parts;
  }

  /** Whether it has state that is not yet stored, or is the first to say in which binlog and how a restart finds it. */
  isNews(checkpoint: Checkpoint): boolean {
    return !this.#parts.states.holds(checkpoint.state) || anchorOf(checkpoint) !== this.#anchor;
  }

  /** `extra` is further keys for the offset. */
  commit(checkpoint: Checkpoint, extra: SourceOffset): Promise<void> {
    return this.#parts.kafkaMemory.follow(this.#commit(checkpoint, extra));
  }

  async #commit(checkpoint: Checkpoint, extra: SourceOffset): Promise<Commit> {
    const { writer, offsets, states, stateTopic, statistics } = this.#parts;
    const hadRecords = writer.uncommittedBytes > 0;
    const begun = performance.now();
    // Without a transaction the state goes first, so that no offset ever names a state that was not written.
    const inTwoSteps = !this.#parts.transactional && !states.holds(checkpoint.state);
    this.#anchor = anchorOf(checkpoint);
    let offset: SourceOffset | null = null;
    const appendOffset = (): void => this.#parts.appendOffset({ partition: offsets.partition, offset });
    await writer.commit(() => {
      offset = states.append(stateTopic, checkpoint.state, (name) => offsetOf(checkpoint, name, extra));
      if (!inTwoSteps) appendOffset();
    });
    if (inTwoSteps) await writer.commit(appendOffset);
    statistics.noteCommit(checkpoint, (performance.now() - begun) / 1000, hadRecords);
    this.#log(checkpoint);
    return { offset: offset!, state: checkpoint.state, topics: states.topics, verdicts: states.verdicts };
  }

  /** In Flink CDC's words, with the values that `scan.startup.mode=specific-offset` takes. */
  #log({ position, gtids, skip }: Checkpoint): void {
    if (performance.now() - this.#loggedAt < LOG_INTERVAL_MS) return;
    this.#loggedAt = performance.now();
    const values = [
      `file=${position.file}`,
      `pos=${position.pos}`,
      ...(gtids ? [`gtid-set=${gtids}`] : []),
      `skip-events=${skip?.events ?? 0}`,
      `skip-rows=${skip?.rows ?? 0}`,
    ];
    this.#parts.log.info(`Binlog offset on checkpoint ${this.#parts.statistics.commits}: {${values.join(', ')}}`);
  }
}
