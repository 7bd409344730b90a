import type { RowCounts, Task } from '../connector/task.ts';
import { advance, type SourceLag } from '../connector/task-lag.ts';
import type { TaskSubject } from '../connector/task-subject.ts';
import type { Log } from '../log.ts';
import type { StoredConnector } from './config-state.ts';
import { type HealthFigures, healthFigures } from './health-figures.ts';
import type { LocalConnector } from './local-connector.ts';
import { watchOffline } from './offline-watch.ts';
import { RateHistory } from './rate-history.ts';

/** A task that has been starting for this long is measured like one that is retrying. */
const SLOW_START_MS = 10_000;
const REFUSED_LOGIN = /^Mysql(Login|Tls)Error:/;
const NO_ROWS: RowCounts = { reads: 0, changes: 0 };

/** Why the figures do not come from a capture. */
type Outage = 'retrying' | 'FAILED' | 'PAUSED';

/** One connector's figures on this worker. They outlast its tasks, so that they go on when a task fails. */
export class ConnectorMonitor {
  readonly history = new RateHistory();
  readonly #subject: () => Promise<TaskSubject>;
  readonly #log: Log;
  #known: SourceLag = {};
  #revision: number | undefined;
  #task: Task | undefined;
  #isTaskOutdated = false;
  #isCapturing = false;
  #trace = '';
  #stalledSince: number | undefined;
  #outage: { readonly kind: Outage; readonly cause: string; readonly ended: AbortController } | undefined;
  /** The figures are of this moment, which precedes the task's readings, so that an idle task shows exactly 0. */
  #updatedAt = Date.now();
  #sampledAt = Date.now();
  #sampledRows = NO_ROWS;

  constructor(subject: () => Promise<TaskSubject>, log: Log) {
    this.#subject = subject;
    this.#log = log;
  }

  get figures(): HealthFigures {
    return healthFigures(this.#known, this.#stalledSince, this.#updatedAt);
  }

  update(local: LocalConnector, stored: StoredConnector): void {
    this.#updatedAt = Date.now();
    const { connector, task } = local.conditions;
    const { state, trace = '' } = task ?? connector;
    // Another config may name another server, and a stopped connector's offset may be changed.
    if (stored.revision !== this.#revision || state === 'STOPPED') {
      this.#known = {};
      this.#isTaskOutdated = true;
      this.#revision = stored.revision;
    }
    if (this.#task !== local.task) {
      // A task that has just ended still tells how far it came.
      this.#readTask();
      this.#task = local.task;
      this.#isTaskOutdated = false;
      this.#sampledRows = NO_ROWS;
      this.close();
    }
    this.#trace = trace;
    this.#readTask();
    if (state === 'FAILED') this.#stalledSince ??= this.#updatedAt;
    else if (this.#task === undefined) this.#stalledSince = undefined;
    this.#follow(local.tenure === 'owned' ? this.#outageIn(state) : undefined, stored);
  }

  sample(): void {
    const at = Date.now();
    const rows = this.#task?.rowCounts() ?? NO_ROWS;
    const seconds = Math.max(at - this.#sampledAt, 1000) / 1000;
    const rate = (of: keyof RowCounts) => (rows[of] - this.#sampledRows[of]) / seconds;
    this.history.add({ at, reads: rate('reads'), changes: rate('changes'), lagMs: this.figures.lagMs });
    this.#sampledAt = at;
    this.#sampledRows = rows;
  }

  close(): void {
    this.#outage?.ended.abort();
    this.#outage = undefined;
  }

  #readTask(): void {
    const health = this.#task?.health();
    this.#isCapturing = health?.lag.isCapturing ?? false;
    if (health === undefined) return;
    const { lag, stalledMs } = health;
    this.#stalledSince = this.#updatedAt - (lag.isFinished ? 0 : stalledMs);
    if (lag.isFinished) this.#known = {};
    else if (!this.#isTaskOutdated) this.#learn(lag);
  }

  #learn({ server, published, backlog }: SourceLag): void {
    const known = this.#known;
    this.#known = {
      server: published ? server : known.server,
      published: advance(known.published, published),
      backlog: (backlog?.at ?? 0) > (known.backlog?.at ?? 0) ? backlog : known.backlog,
    };
  }

  #outageIn(state: string): Outage | undefined {
    if (state === 'FAILED' || state === 'PAUSED') return state;
    if (this.#task === undefined) return undefined;
    const stalledMs = this.#updatedAt - (this.#stalledSince ?? this.#updatedAt);
    // A task that flaps stays in one outage, so that the pauses between looks at the server go on growing.
    const goesOn = this.#outage?.kind === 'retrying' && stalledMs > 0;
    return goesOn || (!this.#isCapturing && (this.#trace !== '' || stalledMs >= SLOW_START_MS))
      ? 'retrying'
      : undefined;
  }

  #follow(kind: Outage | undefined, { writtenAt }: StoredConnector): void {
    // A task can start, move its offset and fail anew between two updates.
    const cause = `${writtenAt} ${kind === 'FAILED' ? this.#trace : kind}`;
    if (cause === this.#outage?.cause) return;
    this.close();
    if (kind === undefined) return;
    this.#outage = { kind, cause, ended: new AbortController() };
    const watch = {
      subject: this.#subject,
      known: () => this.#known,
      learn: (news: SourceLag) => this.#learn(news),
      mayAskServer: () => !this.#isCapturing && !REFUSED_LOGIN.test(this.#trace),
      log: this.#log,
      signal: this.#outage.ended.signal,
    };
    void watchOffline(watch, kind !== 'retrying' || this.#known.published === undefined);
  }
}
