import type { MysqlSource } from '../capture/mysql-source.ts';
import type { KafkaCluster } from '../kafka/cluster.ts';
import type { RecordWriter } from '../kafka/record-writer.ts';
import type { Warning } from '../warnings.ts';
import { type Resume, resumeFrom } from './resume.ts';
import { SignalTopic } from './signals/signal-topic.ts';
import { WaitingSignals } from './signals/waiting-signals.ts';
import { purgedGap, type StartDoubts, standingDrifts } from './start-doubts.ts';
import { CheckpointStore } from './storage/checkpoint-store.ts';
import { OffsetStore, uncopiedOffsets } from './storage/offset-store.ts';
import { restoreStorage } from './storage/restore-storage.ts';
import { readStoredStart } from './storage/stored-start.ts';
import { TableTopics } from './table-topics.ts';
import type { TaskContext } from './task-context.ts';
import type { TaskStatistics } from './task-statistics.ts';
import { Verdicts } from './verify/verdicts.ts';

/** `resume`; read all tables again from the stored position; or give that position up and read them from the present. */
export type Approach = 'resume' | 'snapshot-again' | 'start-over';

/** What an attempt finds in Kafka, and how it adds to that. */
export interface Storage {
  readonly writer: RecordWriter;
  readonly topics: TableTopics;
  readonly checkpoints: CheckpointStore;
  readonly signalTopic: SignalTopic | undefined;
  readonly waitingSignals: WaitingSignals;
  readonly resume: Resume | undefined;
  readonly repeatSnapshot: boolean;
  readonly drifts: readonly Warning[];
  readonly verdicts: Verdicts;
  readonly earlierPrefixes: readonly string[];
}

interface Start {
  readonly approach: Approach;
  readonly source: MysqlSource;
  readonly producer: KafkaCluster;
  readonly doubts: StartDoubts;
  readonly statistics: TaskStatistics;
  readonly signal: AbortSignal;
}

/** Reads the task's offset and state. `writer` has fenced every earlier writer of them. */
export async function openStorage(context: TaskContext, writer: RecordWriter, start: Start): Promise<Storage> {
  const { config, worker, log } = context;
  const { approach, source, doubts, statistics, signal } = start;
  const fenced = { ...context, witness: writer.witness };
  const offsets = new OffsetStore(fenced);
  if (fenced.ownOffsetsOnly) fenced.warnings.raise(uncopiedOffsets(fenced));
  await restoreStorage(fenced, writer, signal);
  const { stored, states } = await readStoredStart(fenced, offsets, doubts, signal);
  const resume =
    stored && approach !== 'start-over' ? await resumeFrom(fenced, stored, states, source, doubts) : undefined;
  if (approach === 'start-over') doubts.add(purgedGap(stored));
  const signalTopic = config.task.signalTopic
    ? await SignalTopic.open(fenced, config.task.signalTopic, stored)
    : undefined;
  const checkpoints = new CheckpointStore({
    writer,
    offsets,
    states,
    appendOffset: await offsets.open(writer),
    stateTopic: await writer.open(worker.topics.state.name),
    transactional: worker.exactlyOnce,
    statistics,
    log,
    kafkaMemory: context.kafkaMemory,
  });
  const topics = await TableTopics.open(context, start.producer, writer, states);
  const repeatSnapshot = stored !== undefined && (approach !== 'resume' || resume?.repeatSnapshot === true);
  const drifts = standingDrifts(states.drifts, config.capture);
  const waitingSignals = new WaitingSignals(resume?.offset);
  const { earlierPrefixes } = states;
  const verdicts = new Verdicts(states);
  return {
    writer,
    topics,
    checkpoints,
    signalTopic,
    waitingSignals,
    resume,
    repeatSnapshot,
    drifts,
    verdicts,
    earlierPrefixes,
  };
}
