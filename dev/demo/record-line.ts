import type { ConsumedRecord } from '../kcat.ts';

const KINDS = { r: 'snapshot', c: 'insert', u: 'update', d: 'delete' };

export const CHANGE_KINDS = Object.values(KINDS);

interface Envelope {
  op: keyof typeof KINDS;
  before: object | null;
  after: object | null;
}

/** A record in brief: its topic, its key and its row images. */
export function describeRecord({ topic, keyBytes, valueBytes }: ConsumedRecord): { kind: string; line: string } {
  const envelope = valueBytes && (JSON.parse(valueBytes.toString()) as Envelope);
  const kind = envelope ? (KINDS[envelope.op] ?? 'other') : 'tombstone';
  const images = [envelope?.before, envelope?.after].filter(Boolean).map((image) => JSON.stringify(image));
  return { kind, line: `${kind.padEnd(10)}${topic.padEnd(21)}${keyBytes}  ${images.join(' -> ')}`.trimEnd() };
}
