import { Turns } from '../../turns.ts';
import { BUCKETS, BucketFile } from './bucket-file.ts';
import { compareAge, type Entry } from './entry.ts';

const FOLD_BYTES = 16 * 1024 * 1024;
/** What a map entry and its objects cost beside their contents. */
export const ENTRY_OVERHEAD = 250;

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

/** Sums up the entries of one key. */
export interface Folder<Sum> {
  begin(): Sum;
  /** It is given the entries in their order, as views. Gives the bytes by which the sum has grown. */
  add(sum: Sum, entry: Entry): number;
}

export interface Folded<Sum> {
  /** Where these keys lie in any file of the same depth. */
  readonly bucket: number;
  readonly sums: ReadonlyMap<string, Sum>;
  /** Visits the entries of these keys again. */
  revisit(visit: (entry: Entry) => undefined): Promise<unknown>;
}

/** Gives every key once, in groups. */
export async function* foldBy<Sum>(
  file: BucketFile,
  folder: Folder<Sum>,
  options: FoldOptions,
): AsyncGenerator<Folded<Sum>> {
  const { signal } = options;
  const turns = new Turns(signal);
  for (let bucket = 0; bucket < BUCKETS; bucket++) {
    if (turns.over) await turns.next();
    const sums = await foldBucket(file, bucket, folder, options);
    if (sums?.size === 0) continue;
    if (sums !== undefined) {
      yield { bucket, sums, revisit: (visit) => file.visit(bucket, visit, signal) };
      continue;
    }
    const finer = new BucketFile(file.directory, file.depth + 1);
    try {
      await file.visit(bucket, (entry) => void finer.addEntry(entry), signal);
      for await (const group of foldBy(finer, folder, options)) yield { ...group, bucket };
    } finally {
      finer.close();
    }
  }
}

/** Gives the last entries of every key. */
export async function* fold(
  file: BucketFile,
  options: FoldOptions,
): AsyncGenerator<{ readonly bucket: number; readonly pairs: ReadonlyMap<string, Pair> }> {
  for await (const { bucket, sums } of foldBy(file, LAST_ENTRIES, options)) yield { bucket, pairs: sums };
}

const LAST_ENTRIES: Folder<Pair> = {
  begin: () => ({ table: undefined, topic: undefined, foreign: undefined }),
  add(pair, entry) {
    let bytes = 0;
    let copy: Entry | undefined;
    for (const side of sidesOf(entry)) {
      const held = pair[side];
      if (held !== undefined && compareAge(entry, held) <= 0) continue;
      bytes += entry.bytes.length + (held === undefined ? ENTRY_OVERHEAD : -held.bytes.length);
      copy ??= entry.copy();
      pair[side] = copy;
    }
    return bytes;
  },
};

function sidesOf({ ofTopic, present, owner }: Entry): readonly (keyof Pair)[] {
  if (!ofTopic) return ['table'];
  if (!present) return ['topic', 'foreign'];
  return owner === 'foreign' ? ['foreign'] : ['topic'];
}

/** `undefined` if the bucket's keys are too many. One key always fits. */
async function foldBucket<Sum>(
  file: BucketFile,
  bucket: number,
  folder: Folder<Sum>,
  { signal, mostBytes = FOLD_BYTES }: FoldOptions,
): Promise<Map<string, Sum> | undefined> {
  const sums = new Map<string, Sum>();
  let bytes = 0;
  const take = (entry: Entry): boolean => {
    const { id } = entry;
    let sum = sums.get(id);
    if (sum === undefined) {
      sum = folder.begin();
      sums.set(id, sum);
      bytes += ENTRY_OVERHEAD;
    }
    bytes += folder.add(sum, entry);
    return bytes <= mostBytes || sums.size === 1;
  };
  return (await file.visit(bucket, take, signal)) ? sums : undefined;
}
