import { setTimeout as delay } from 'node:timers/promises';
import type { SourceLag } from '../connector/task-lag.ts';
import type { TaskSubject } from '../connector/task-subject.ts';
import { describeError, isRetriable } from '../errors.ts';
import type { Log } from '../log.ts';

const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 60_000;

export interface OfflineWatch {
  subject(): Promise<TaskSubject>;
  known(): SourceLag;
  learn(news: SourceLag): void;
  /** False while the task is capturing, or its login is being refused. */
  mayAskServer(): boolean;
  readonly log: Log;
  readonly signal: AbortSignal;
}

/** The database drivers are not loaded until they are needed. */
const load = () => import('../connector/offline-lag.ts');

/**
 * Repeats `step` ever less often until it says that it is done. An error that needs a person ends it too: a server may
 * lock an account whose logins keep failing.
 */
async function repeat({ signal, log }: OfflineWatch, step: () => Promise<boolean>): Promise<void> {
  for (let pauseMs = FIRST_PAUSE_MS; !signal.aborted; pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
    try {
      if (await step()) return;
    } catch (error) {
      if (!signal.aborted) log.debug(`The lag could not be measured. ${describeError(error)}`);
      if (!isRetriable(error)) return;
    }
    // Connectors that failed together drift apart.
    await delay(pauseMs * (1 - Math.random() / 4), undefined, { signal, ref: false }).catch(() => undefined);
  }
}

/** Keeps the figures of a connector that is failed, retrying or paused current, until `signal`. It never rejects. */
export async function watchOffline(watch: OfflineWatch, readsOffset: boolean): Promise<void> {
  const { signal } = watch;
  const learn = (news: SourceLag | undefined): void => {
    if (news !== undefined && !signal.aborted) watch.learn(news);
  };
  const readOffset = async (): Promise<boolean> => {
    learn(await (await load()).readStoredLag(await watch.subject(), signal));
    return true;
  };
  const askServer = async (): Promise<boolean> => {
    const known = watch.known();
    const file = known.published?.position.file;
    if (file === undefined || !watch.mayAskServer()) return false;
    const [{ config }, { readOfflineBacklog }] = await Promise.all([watch.subject(), load()]);
    learn({ backlog: await readOfflineBacklog(config, known, file, signal) });
    return false;
  };
  const stored = readsOffset && repeat(watch, readOffset);
  // A position that is known already serves while Kafka is away.
  if (watch.known().published === undefined) await stored;
  await Promise.all([stored, repeat(watch, askServer)]);
}
