import type { MysqlSource } from '../capture/mysql-source.ts';
import type { CaptureState, Resumption } from '../capture/state.ts';
import { TailraceError } from '../errors.ts';
import { formatPosition } from '../mysql/binlog/position.ts';
import type { StartDoubts } from './start-doubts.ts';
import { ALTERED, GENERATION, isMidSnapshot, pointOf, type SourceOffset } from './storage/source-offset.ts';
import type { StateStore } from './storage/state-store.ts';
import { readDebeziumHistory } from './take-over/debezium-history.ts';
import { settleDebeziumOffset, tablesInSnapshot } from './take-over/debezium-offset.ts';
import type { TaskContext } from './task-context.ts';

export interface Resume {
  readonly resumption: Resumption;
  readonly offset: SourceOffset;
  /** A snapshot was under way, and nothing says how far it had come. */
  readonly repeatSnapshot: boolean;
}

/** What a stored offset means: our own with its state, one that a person set, or Debezium's. */
export async function resumeFrom(
  subject: TaskContext,
  stored: SourceOffset,
  states: StateStore,
  source: MysqlSource,
  doubts: StartDoubts,
): Promise<Resume> {
  const generation = stored[GENERATION];
  if (generation !== undefined && generation !== ALTERED) {
    try {
      const { state: restored, offset } = states.restore(stored);
      const state = subject.worker.exactlyOnce ? restored : withUnreadRowsOut(restored);
      return { resumption: { ...pointOf(offset), state, history: [] }, offset, repeatSnapshot: false };
    } catch (error) {
      const missing = error instanceof TailraceError && error.name === 'StoredStateError';
      if (!missing || !subject.config.capture.recoverDefinitions) throw error;
      doubts.add({
        code: 'state-recovered',
        message:
          'The stored state was incomplete, and snapshot.mode=recovery rebuilt it from the server. Earlier warnings ' +
          'may be lost with it, and the definitions are right only if no DDL has touched the table since the offset.',
        advice: 'Set snapshot.mode back.',
      });
    }
  }
  const fromDebezium = generation === undefined;
  if (fromDebezium) subject.log.info(`Taking over from Debezium's offset ${formatPosition(pointOf(stored).position)}`);
  if (stored.incremental_snapshot_collections !== undefined || stored.snapshot === 'BLOCKING') {
    const named = tablesInSnapshot(stored);
    doubts.add({
      code: 'debezium-snapshot-unfinished',
      message: 'A snapshot that a signal asked of Debezium was unfinished, and is not continued.',
      concerns: (table) => named?.includes(table) ?? true,
    });
  }
  const offset = fromDebezium ? await settleDebeziumOffset(source.pool, stored) : stored;
  const history = fromDebezium ? await readDebeziumHistory(subject, offset, source.server) : [];
  return {
    resumption: { ...pointOf(offset), state: undefined, history },
    offset,
    repeatSnapshot: isMidSnapshot(offset),
  };
}

/** Without transactions, a chunk may be in the topic though its range was stored as unread. Its deletes must follow it. */
function withUnreadRowsOut(state: CaptureState): CaptureState {
  return { ...state, snapshots: state.snapshots.map((snapshot) => ({ ...snapshot, published: true })) };
}
