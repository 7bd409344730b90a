import type { MysqlSource } from '../capture/mysql-source.ts';
import type { CaptureState, Resumption } from '../capture/state.ts';
import { TailraceError } from '../errors.ts';
import type { Log } from '../log.ts';
import { formatPosition } from '../mysql/binlog/position.ts';
import { ALTERED, GENERATION, isMidSnapshot, pointOf, type SourceOffset } from './storage/source-offset.ts';
import type { StateStore } from './storage/state-store.ts';
import { readDebeziumHistory } from './take-over/debezium-history.ts';
import { settleDebeziumOffset } from './take-over/debezium-offset.ts';
import type { TaskSubject } from './task-subject.ts';

export interface Resume {
  readonly resumption: Resumption;
  readonly offset: SourceOffset;
  /** A snapshot was under way, and nothing says how far it had come. */
  readonly repeatSnapshot: boolean;
}

/** What a stored offset means: our own with its state, one that a person set, or Debezium's. */
export async function resumeFrom(
  subject: TaskSubject,
  stored: SourceOffset,
  states: StateStore,
  source: MysqlSource,
  log: Log,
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
      log.warn('The stored state is incomplete; snapshot.mode=recovery rebuilds it from the server');
    }
  }
  const fromDebezium = generation === undefined;
  if (fromDebezium) log.info(`Taking over from Debezium's offset ${formatPosition(pointOf(stored).position)}`);
  if (stored.incremental_snapshot_collections !== undefined || stored.snapshot === 'BLOCKING') {
    log.warn('A snapshot that a signal asked of Debezium was unfinished, and is not continued: ask for it again');
  }
  const offset = fromDebezium ? await settleDebeziumOffset(source.pool, stored) : stored;
  const history = fromDebezium ? await readDebeziumHistory(subject, offset, source.server, log) : [];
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
