import type { Capture } from '../capture/capture.ts';
import type { Freshness } from '../capture/progress.ts';
import type { Backlog } from '../mysql/binlog-backlog.ts';

/** Where a connector's topics stand against its source. */
export interface SourceLag {
  /** The identity of the server on which the position holds. */
  readonly server?: string | undefined;
  readonly published?: Freshness | undefined;
  readonly backlog?: Backlog | undefined;
}

/** `next` gives the position. It gives the times too, unless they say less: a new run may know little at first. */
export function advance(known: Freshness | undefined, next: Freshness | undefined): Freshness | undefined {
  if (known === undefined || next === undefined) return next ?? known;
  return (next.loggedAt ?? 0) >= (known.loggedAt ?? 0) ? next : { ...known, position: next.position };
}

/** How far a task has published its source, over all its attempts. Between them the times stand still. */
export class TaskLag implements SourceLag {
  server: string | undefined;
  backlog: Backlog | undefined;
  #capture: Capture | undefined;
  #published: Freshness | undefined;
  /** The capture's own figure when it was last taken. A commit may have overtaken it since. */
  #taken: Freshness | undefined;
  #finished = false;

  get isCapturing(): boolean {
    return this.#capture !== undefined;
  }

  /** The task only takes a snapshot, and has done so. */
  get isFinished(): boolean {
    return this.#capture?.finished ?? this.#finished;
  }

  get published(): Freshness | undefined {
    this.#take();
    return this.#published;
  }

  /** Undefined once the attempt is over. */
  follow(capture: Capture | undefined): void {
    this.#take();
    this.#finished = this.isFinished;
    this.#capture = capture;
  }

  noteCommit(freshness: Freshness | undefined): void {
    this.#take();
    this.#published = advance(this.#published, freshness);
  }

  #take(): void {
    const own = this.#capture?.clock.published;
    if (own !== this.#taken) this.#published = advance(this.#published, own);
    this.#taken = own;
  }
}
