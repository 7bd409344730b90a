import { useEffect, useState } from 'preact/hooks';
import type { RestError } from '../rest/request.ts';

export interface Asked<Answer> {
  /** The latest. It outlives an error, so that a page can go on showing it. */
  readonly answer: Answer | undefined;
  readonly error: RestError | undefined;
  refresh(): void;
}

/**
 * Asks whenever `subject` changes, and again `everyMs` after each answer while the tab can be seen.
 * An answer about an earlier subject is never given out.
 */
export function useAnswer<Answer>(ask: () => Promise<Answer>, subject: unknown, everyMs?: number): Asked<Answer> {
  const key = JSON.stringify(subject);
  const [held, setHeld] = useState<{ key: string; answer?: Answer; error?: RestError }>({ key });
  const [round, setRound] = useState(0);

  useEffect(() => {
    let wanted = true;
    let timer: number | undefined;
    const again = () => {
      if (everyMs !== undefined && wanted) timer = setTimeout(() => (document.hidden ? again() : run()), everyMs);
    };
    const run = async () => {
      try {
        const answer = await ask();
        if (wanted) setHeld({ key, answer });
      } catch (error) {
        if (wanted) setHeld((last) => ({ ...(last.key === key && last), key, error: error as RestError }));
      }
      again();
    };
    void run();
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [key, everyMs, round]);

  const { answer, error } = held.key === key ? held : { answer: undefined, error: undefined };
  return { answer, error, refresh: () => setRound((last) => last + 1) };
}
