import type { RecordWriter } from '../../kafka/record-writer.ts';
import type { Warning } from '../../warnings.ts';
import type { TaskContext } from '../task-context.ts';
import { OffsetStore } from './offset-store.ts';
import { GENERATION, REVISION } from './source-offset.ts';
import { StateStore } from './state-store.ts';

/** The warning is the only sign that other connectors may have lost their storage, so no retry ends it. */
export const isAboutRestoredStorage = ({ code }: Warning): boolean => code === 'storage-topic-changed';

/**
 * If the topic of the offsets or of the state was deleted under the running task, writes its last commit there again.
 * Where the task does not know that commit, the loss is found by `readStoredStart`, which refuses to go on.
 */
export async function restoreStorage(context: TaskContext, writer: RecordWriter, signal: AbortSignal): Promise<void> {
  const { kafka, worker, config, warnings, kafkaMemory } = context;
  const { offset: shared, state } = worker.topics;
  const last = kafkaMemory.lastCommit;
  if (last === undefined) return;
  const topics = [...new Set([shared.name, state.name, config.task.offsetsTopic ?? shared.name])];
  const found = await kafka.findDeleted(topics.flatMap((topic) => kafkaMemory.marks.get(topic) ?? []));
  const lost = found[0] ?? topics.find((topic) => kafkaMemory.deletedTopics.has(topic));
  if (lost === undefined) return;

  await kafka.createTopic(shared.name, shared);
  const offsets = new OffsetStore(context);
  const states = await StateStore.read(context, signal);
  const [appendOffset, stateTopic] = await Promise.all([offsets.open(writer), writer.open(state.name)]);
  states.topics = last.topics;
  states.verdicts = last.verdicts;
  await writer.commit(() => {
    const offset = states.append(stateTopic, last.state, ({ generation, revision }) => ({
      ...last.offset,
      [GENERATION]: generation,
      [REVISION]: revision,
    }));
    appendOffset({ partition: offsets.partition, offset });
  });
  warnings.raise({
    code: 'storage-topic-changed',
    subject: lost,
    message: `Topic ${lost} was deleted. This task has written its offset and state again, but a connector that was not running has lost what it kept there.`,
    remedy: 'Check the other connectors. To end this warning, restart the task.',
  });
}
