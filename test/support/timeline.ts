import type { RestClient } from '../../dev/rest-client.ts';
import type { TimelineEntry } from '../../src/worker/timeline/entries.ts';
import { waitFor } from './wait-for.ts';

/** A connector's timeline as one worker serves it. */
export function timelineOf({ rest }: { rest: RestClient }, name: string) {
  let last: TimelineEntry[] = [];

  async function list(kind?: string): Promise<TimelineEntry[]> {
    const path = `/tailrace/connectors/${encodeURIComponent(name)}/timeline`;
    const { status, text, body } = await rest.get<{ timeline: TimelineEntry[] }>(path);
    if (status !== 200) throw new Error(`GET ${path} got ${status}: ${text}`);
    last = body.timeline;
    return last.filter((entry) => kind === undefined || entry.kind === kind);
  }

  return {
    list,
    /** Waits for an entry of that kind whose message matches, and returns it. */
    entry: (kind: string, words: RegExp) =>
      waitFor(async () => (await list(kind)).find(({ message }) => words.test(message)), {
        what: () => `a ${kind} entry with ${words} in ${JSON.stringify(last)}`,
      }),
  };
}
