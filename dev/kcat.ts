import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { tether } from './child.ts';
import type { KafkaAddress } from './kafka.ts';
import { requireSystem } from './system-packages.ts';

const MISSING_TOPIC = /Unknown topic|Leader not available/i;
const MISSING_TOPIC_RETRY_MS = 200;

export interface ConsumedRecord {
  topic: string;
  partition: number;
  offset: number;
  timestamp: number;
  keyBytes: Buffer | null;
  /** Null in a tombstone. */
  valueBytes: Buffer | null;
  /** In the record's order, as text. */
  headers: Record<string, string | null>;
}

export interface ConsumeOptions {
  /** Wait for the topic to exist and read until this aborts, rather than to the topic's present end. */
  followUntil?: AbortSignal;
  /** librdkafka settings. */
  settings?: Record<string, string>;
}

interface KcatLine {
  topic: string;
  partition: number;
  offset: number;
  ts: number;
  key: string | null;
  payload: string | null;
  headers?: (string | null)[];
}

// kcat escapes only control characters and quotes, so its JSON read as latin1 has one character for each byte.
const bytesOf = (field: string | null): Buffer | null => (field === null ? null : Buffer.from(field, 'latin1'));

function toRecord(line: string): ConsumedRecord {
  const { topic, partition, offset, ts, key, payload, headers: flat = [] } = JSON.parse(line) as KcatLine;
  const headers: ConsumedRecord['headers'] = {};
  for (let i = 0; i < flat.length; i += 2) {
    headers[String(bytesOf(flat[i]!))] = bytesOf(flat[i + 1] ?? null)?.toString() ?? null;
  }
  return { topic, partition, offset, timestamp: ts, keyBytes: bytesOf(key), valueBytes: bytesOf(payload), headers };
}

/** Reads a topic's committed records from its start with kcat, which shares no code with Tailrace. */
export async function consume(
  kafka: KafkaAddress,
  topic: string,
  onRecord: (record: ConsumedRecord) => void,
  { followUntil, settings }: ConsumeOptions = {},
): Promise<void> {
  await requireSystem('kcat');
  const allSettings = {
    'isolation.level': 'read_committed',
    'check.crcs': true,
    'fetch.wait.max.ms': followUntil ? 250 : 10,
    'fetch.error.backoff.ms': 50,
    ...settings,
  };
  const args = ['-C', '-J', '-q', '-b', kafka.bootstrapServers, '-t', topic, '-o', 'beginning', '-m', '60'];
  args.push(...(followUntil ? ['-u', '-E'] : ['-e']));
  args.push(...Object.entries(allSettings).flatMap((pair) => ['-X', pair.join('=')]));

  while (!followUntil?.aborted) {
    const kcat = tether(spawn('kcat', args, { stdio: ['ignore', 'pipe', 'pipe'], detached: true }));
    const kill = (): boolean => kcat.kill('SIGKILL');
    followUntil?.addEventListener('abort', kill);
    const ended = Promise.all([once(kcat, 'close'), text(kcat.stderr)]);
    let seen = 0;
    try {
      for await (const line of createInterface(kcat.stdout.setEncoding('latin1'))) {
        if (followUntil?.aborted) return;
        seen++;
        onRecord(toRecord(line));
      }
      const [[code], complaint] = await ended;
      if (code === 0 || followUntil?.aborted) return;
      if (seen > 0 || !MISSING_TOPIC.test(complaint)) throw new Error(`kcat could not read ${topic}: ${complaint}`);
      if (!followUntil) return;
    } finally {
      followUntil?.removeEventListener('abort', kill);
      kill();
    }
    await sleep(MISSING_TOPIC_RETRY_MS);
  }
}
