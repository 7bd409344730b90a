import { KafkaCluster } from '../../kafka/cluster.ts';
import { silentLog } from '../../log.ts';
import { qualifiedName } from '../../schema/table.ts';
import { selectionOf } from '../signals/snapshot-commands.ts';
import { StartDoubts } from '../start-doubts.ts';
import { type TaskSubject, transactionalIdOf } from '../task-subject.ts';
import { OffsetStore } from './offset-store.ts';
import { ALTERED, GENERATION, REVISION } from './source-offset.ts';
import { readStoredStart } from './stored-start.ts';

/**
 * Stops snapshots while their task is not capturing, as when one of them fails it at every start. They are marked in the
 * stored state, and the task's next run ends them before it reads anything. Gives the tables concerned.
 */
export async function stopStoredSnapshots(subject: TaskSubject, patterns: readonly string[]): Promise<string[]> {
  const selects = selectionOf(patterns);
  const producer = new KafkaCluster(subject.config.kafka, silentLog);
  try {
    // This fences a task that is just starting. It retries, and then reads what is written here.
    const writer = await producer.openWriter({ transactionalId: transactionalIdOf(subject) });
    const fenced = { ...subject, witness: writer.witness };
    const { stored, states } = await readStoredStart(
      fenced,
      new OffsetStore(fenced),
      new StartDoubts(),
      new AbortController().signal,
    );
    if (stored?.[GENERATION] === undefined || stored[GENERATION] === ALTERED) return [];
    const { state, offset } = states.restore(stored);
    const chosen = state.snapshots.filter(selects);
    if (chosen.length === 0) return [];
    const snapshots = state.snapshots.map((it) => (selects(it) ? { ...it, stopped: true as const } : it));
    const topic = await writer.open(subject.worker.topics.state.name);
    // The offsets topic stays as it is: a state that is ahead of it brings its own copy of the offset.
    await writer.commit(() => {
      states.append(topic, { ...state, snapshots }, ({ revision }) => ({ ...offset, [REVISION]: revision }));
    });
    return chosen.map(qualifiedName);
  } finally {
    await producer.close();
  }
}
