import { TailraceError } from '../../errors.ts';
import type { StartDoubts } from '../start-doubts.ts';
import type { TaskSubject } from '../task-subject.ts';
import type { OffsetStore } from './offset-store.ts';
import { REVISION, type SourceOffset } from './source-offset.ts';
import { StateStore } from './state-store.ts';

export interface StoredStart {
  /** `undefined` only for a first start. */
  readonly stored: SourceOffset | undefined;
  readonly states: StateStore;
}

/** Reads what earlier runs left. State without an offset is no first start, unless the offset was given up on purpose. */
export async function readStoredStart(
  subject: TaskSubject,
  offsets: OffsetStore,
  doubts: StartDoubts,
  signal: AbortSignal,
): Promise<StoredStart> {
  const [{ own, erased, resetElsewhere }, states] = await Promise.all([
    offsets.survey(signal),
    StateStore.read(subject, signal),
  ]);
  states.requireKnownFormat();
  if (resetElsewhere && states.empty) return { stored: undefined, states };
  if (own !== undefined || erased || states.empty) return { stored: own, states };

  const copy = states.offsetCopy;
  // Without transactions, the very first write may have ended before its offset.
  if (!subject.worker.exactlyOnce && (copy === undefined ? states.writtenOnce : copy[REVISION] === 1)) {
    return { stored: copy, states };
  }
  if (copy !== undefined && subject.config.capture.recoverDefinitions) {
    doubts.add({
      code: 'offset-recovered',
      message:
        `The offset was lost, and snapshot.mode=recovery went on from ${copy.file}:${copy.pos}, which the state remembers. ` +
        'Changes since then are published again.',
      advice: 'Set snapshot.mode back, and wait for the connector to catch up.',
    });
    return { stored: copy, states };
  }
  const recovery =
    ", or set snapshot.mode=recovery to go on from the state's older copy of it, which publishes some changes again";
  throw new TailraceError(
    'StoredStateError',
    `connector "${subject.name}" has state in ${subject.worker.topics.state.name}, but no offset in ${offsets.topic}.`,
    {
      remedy:
        'Restore that topic, or correct offset.storage.topic and offsets.storage.topic. ' +
        `Otherwise reset the offsets for a new snapshot, or set the offset${copy === undefined ? '' : recovery}.`,
    },
  );
}
