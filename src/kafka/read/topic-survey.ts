import { isRetriable, TailraceError } from '../../errors.ts';
import { Code } from '../error-codes.ts';
import type { Brokers } from '../network/brokers.ts';
import { READ_UNCOMMITTED } from './fetch-request.ts';
import { listRanges } from './offsets.ts';
import { readNewest } from './range-reader.ts';

const TOPICS_AT_ONCE = 16;

/** For each topic, whether it has a committed record. One that the brokers refuse to show is left out. */
export async function surveyTopics(brokers: Brokers, topics: readonly string[]): Promise<Map<string, boolean>> {
  const found = new Map<string, boolean>();
  const { topicMetadata } = await brokers.retry(() => brokers.metadata(topics));
  const existing: string[] = [];
  for (const { topic, topicErrorCode } of topicMetadata) {
    if (topicErrorCode === Code.UNKNOWN_TOPIC_OR_PARTITION) found.set(topic, false);
    else existing.push(topic);
  }
  const look = async (topic: string): Promise<void> => {
    try {
      // Offsets alone do not tell: an aborted first snapshot leaves them behind. But they need no right to read.
      const ranges = await listRanges(brokers, topic, READ_UNCOMMITTED);
      found.set(
        topic,
        ranges.some(({ start, end }) => end > start) && (await readNewest(brokers, topic, 1)).length > 0,
      );
    } catch (error) {
      if (!(error instanceof TailraceError) || isRetriable(error)) throw error;
    }
  };
  for (let at = 0; at < existing.length; at += TOPICS_AT_ONCE) {
    await Promise.all(existing.slice(at, at + TOPICS_AT_ONCE).map(look));
  }
  return found;
}
