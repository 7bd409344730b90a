import { waitFor } from '../support/wait-for.ts';
import { type AllowedFailure, isAllowed, type Sample } from './loudness.ts';

const ANSWER_MS = 10_000;

interface Failure extends AllowedFailure {
  /** What the error asks for. It is set once the cause is gone; without it, the task is left FAILED. */
  remedy?: () => Promise<unknown>;
}

/** The person who looks after one connector, and who does what an error says if one of their own actions caused it. */
export function createOperator(workers, name: string) {
  const allowed: Failure[] = [];
  let turn = 0;
  let busy = false;

  /** Undefined unless a worker accepts it. */
  async function send(method: string, path: string, body?: unknown, root = '') {
    const request = { method, headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
    const url = `${workers[turn++ % workers.length].url}${root}/connectors/${name}${path}`;
    try {
      const response = await fetch(url, { ...request, signal: AbortSignal.timeout(ANSWER_MS) });
      const text = await response.text();
      return response.ok ? { text } : undefined;
    } catch {
      return undefined;
    }
  }

  const insist = (path: string) => waitFor(() => send('PUT', path), { what: `PUT ${path} of ${name} to be accepted` });
  const remedyFor = (sample: Sample) => allowed.findLast((failure) => isAllowed([failure], sample))?.remedy;

  return {
    allowed,
    remedyFor,
    allowFailure(error: RegExp) {
      const failure: Failure = { since: Date.now(), error };
      allowed.push(failure);
      return failure;
    },
    /** A remedy that does not get through is tried again at the next sample. */
    notice(sample: Sample) {
      const remedy = sample.state === 'FAILED' && !busy && remedyFor(sample);
      if (!remedy) return;
      busy = true;
      void remedy().then(() => {
        busy = false;
      });
    },
    restart: () => send('POST', '/restart?includeTasks=true&onlyFailed=true'),
    skip: () => send('POST', '/skip', {}, '/tailrace'),
    setWhenNeeded: () => send('PATCH', '/config', { 'snapshot.mode': 'when_needed' }),
    resume: () => insist('/resume'),
    async stop() {
      await insist('/stop');
      const stopped = async () =>
        JSON.parse((await send('GET', '/status'))?.text ?? '{}').connector?.state === 'STOPPED';
      await waitFor(stopped, { what: `${name} to stop` });
    },
  };
}
