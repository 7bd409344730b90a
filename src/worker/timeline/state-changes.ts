import type { Conditions, State } from '../status-records.ts';
import type { TimelineEvent } from './entries.ts';
import type { Timeline } from './timeline.ts';

const WORDS: Readonly<Record<State, string>> = {
  UNASSIGNED: 'The task has left this worker.',
  RUNNING: 'The task is running.',
  PAUSED: 'The connector is paused.',
  STOPPED: 'The connector is stopped.',
  FAILED: 'The task has failed.',
  RESTARTING: 'The task is restarting.',
};

/** Retries after one kind of error are one state, although the words of each may differ. */
const identityOf = ({ state, error }: TimelineEvent): string => `${state} ${error?.split(':', 1)[0] ?? ''}`;

function stateEvent(state: State, trace?: string): TimelineEvent {
  const error = trace?.split('\n', 1)[0];
  const words = state === 'RUNNING' && error !== undefined ? 'The task is retrying.' : WORDS[state];
  return { kind: 'state', state, error, message: error === undefined ? words : `${words} ${error}` };
}

/** Writes the states of a connector that this worker owns into its timeline. */
export class StateChanges {
  readonly #timeline: Timeline;
  readonly #name: string;
  /** Undefined while a task is about to start, so that each start has an entry. */
  #last: TimelineEvent | undefined;

  constructor(timeline: Timeline, name: string) {
    this.#timeline = timeline;
    this.#name = name;
    this.#last = timeline.list(name).findLast(({ kind }) => kind === 'state');
  }

  observe({ connector, task }: Conditions): void {
    const { state, trace } = task ?? connector;
    const event = state === 'UNASSIGNED' ? undefined : stateEvent(state, trace);
    const isNew = event !== undefined && (this.#last === undefined || identityOf(event) !== identityOf(this.#last));
    this.#last = event;
    if (isNew) this.#timeline.record(this.#name, event);
  }

  /** The worker is stopping, has lost its group, or has handed the connector over. */
  leave(): void {
    if (this.#last?.state !== 'RUNNING') return;
    this.#last = undefined;
    this.#timeline.record(this.#name, stateEvent('UNASSIGNED'));
  }
}
