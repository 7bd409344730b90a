import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { BUCKETS, BucketFile } from './bucket-file.ts';
import { compareAge, type Entry } from './entry.ts';

const FOLD_BYTES = 16 * 1024 * 1024;
/** What a map entry and its objects cost beside their contents. */
const ENTRY_OVERHEAD = 250;

/** The last word of each side on one key. */
export interface Pair {
  table: Entry | undefined;
  /** A delete counts here and in `foreign`, whoever wrote it, since it ends the key for every reader. */
  topic: Entry | undefined;
  /** Of the records that are another table's or another connector's. */
  foreign: Entry | undefined;
}

export interface FoldOptions {
  readonly signal: AbortSignal;
  /** How much is folded in memory at once. */
  readonly mostBytes?: number;
}

/** Gives every key once, in groups. `bucket` is where the group's keys lie in any file of the same depth. */
export async function* fold(
  file: BucketFile,
  options: FoldOptions,
): AsyncGenerator<{ readonly bucket: number; readonly pairs: ReadonlyMap<string, Pair> }> {
  const { signal } = options;
  for (let bucket = 0; bucket < BUCKETS; bucket++) {
    const pairs = await foldBucket(file, bucket, options);
    if (pairs?.size === 0) continue;
    if (pairs !== undefined) {
      yield { bucket, pairs };
      await yieldToEventLoop(undefined, { signal });
      continue;
    }
    const finer = new BucketFile(file.directory, file.depth + 1);
    try {
      await file.visit(bucket, (entry) => void finer.addEntry(entry), signal);
      for await (const group of fold(finer, options)) yield { bucket, pairs: group.pairs };
    } finally {
      finer.close();
    }
  }
}

function sidesOf({ ofTopic, present, owner }: Entry): readonly (keyof Pair)[] {
  if (!ofTopic) return ['table'];
  if (!present) return ['topic', 'foreign'];
  return owner === 'foreign' ? ['foreign'] : ['topic'];
}

/** `undefined` if the bucket's keys are too many. One key always fits. */
async function foldBucket(
  file: BucketFile,
  bucket: number,
  { signal, mostBytes = FOLD_BYTES }: FoldOptions,
): Promise<Map<string, Pair> | undefined> {
  const pairs = new Map<string, Pair>();
  let bytes = 0;
  const take = (entry: Entry): boolean => {
    const { id } = entry;
    const pair = pairs.get(id) ?? { table: undefined, topic: undefined, foreign: undefined };
    let copy: Entry | undefined;
    for (const side of sidesOf(entry)) {
      const held = pair[side];
      if (held !== undefined && compareAge(entry, held) <= 0) continue;
      bytes += entry.bytes.length + (held === undefined ? ENTRY_OVERHEAD : -held.bytes.length);
      copy ??= entry.copy();
      pair[side] = copy;
    }
    pairs.set(id, pair);
    return bytes <= mostBytes || pairs.size === 1;
  };
  return (await file.visit(bucket, take, signal)) ? pairs : undefined;
}
