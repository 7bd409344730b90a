/**
 * The life of one table's snapshot.
 *
 *                  bind            beginSplit
 *     ─▶ unbound ───────▶ ready ───────────────▶ splitting
 *           ▲             │  ▲ ◀───────────────      │
 *    unbind │     setBack │  │ retry   endSplit      │ setBack
 *  (any state, on DDL)    ▼  │                       │
 *                        waiting ◀───────────────────┘
 *
 * `end` leads from any state to `ended`. Chunks are read and published in `ready`, `splitting` and `waiting` alike; the
 * state says only whether a reader may begin another.
 */
export type SnapshotState =
  /** The table's definition is not known. */
  | 'unbound'
  /** A reader may take the next range. */
  | 'ready'
  /** A reader is asking the server where the next chunk ends. */
  | 'splitting'
  /** A read came to nothing. The next one waits for a time, or for the stream to reach a position. */
  | 'waiting'
  /** It is complete, stopped or replaced. */
  | 'ended';

const TRANSITIONS = {
  bind: { from: ['unbound'], to: 'ready' },
  unbind: { from: ['ready', 'splitting', 'waiting'], to: 'unbound' },
  beginSplit: { from: ['ready'], to: 'splitting' },
  endSplit: { from: ['splitting'], to: 'ready' },
  setBack: { from: ['ready', 'splitting', 'waiting'], to: 'waiting' },
  retry: { from: ['waiting'], to: 'ready' },
  end: { from: ['unbound', 'ready', 'splitting', 'waiting'], to: 'ended' },
} as const satisfies Record<string, { from: readonly SnapshotState[]; to: SnapshotState }>;

export type Transition = keyof typeof TRANSITIONS;

export function nextState(state: SnapshotState, transition: Transition): SnapshotState {
  const { from, to } = TRANSITIONS[transition];
  if ((from as readonly SnapshotState[]).includes(state)) return to;
  throw new Error(`a snapshot that is ${state} cannot ${transition}`);
}
