import { randomUUID } from 'node:crypto';
import { run } from '../dev/child.ts';
import type { KafkaAddress } from '../dev/kafka.ts';

const SETTINGS = [
  'isolation.level=read_committed',
  'auto.offset.reset=earliest',
  'fetch.wait.max.ms=10',
  'fetch.message.max.bytes=8000000',
  // At these defaults a full queue pauses fetching for a second.
  'queued.min.messages=2000000',
  'queued.max.messages.kbytes=1000000',
];

function read(kafka: KafkaAddress, format: string, args: string[]): Promise<string> {
  const settings = SETTINGS.flatMap((setting) => ['-X', setting]);
  return run('kcat', ['-b', kafka.bootstrapServers, '-e', '-q', '-f', format, ...settings, ...args]);
}

export async function countRecords(kafka: KafkaAddress, topics: string[]): Promise<number> {
  return (await read(kafka, '.', ['-G', randomUUID(), ...topics])).length;
}

/** How many different keys a topic has, and the offset at which the last of them first appears. */
export async function countKeys(kafka: KafkaAddress, topic: string): Promise<{ count: number; lastOffset: number }> {
  const keys = new Set<string>();
  let lastOffset = -1;
  for (const [, offset, key] of (await read(kafka, '%o %k\\n', ['-C', '-t', topic])).matchAll(/^(\d+) (.*)$/gm)) {
    if (!keys.has(key!)) lastOffset = Number(offset);
    keys.add(key!);
  }
  return { count: keys.size, lastOffset };
}

/** The bytes of key, value and headers in the record at `offset`, or the next one. */
export async function recordBytes(kafka: KafkaAddress, topic: string, offset: number): Promise<number> {
  const sample = await read(kafka, '%K\\n%S\\n%h', ['-C', '-t', topic, '-o', String(offset), '-c', '1']);
  const [key, value, headers = ''] = sample.split('\n');
  return Number(key) + Math.max(0, Number(value)) + headers.length;
}
