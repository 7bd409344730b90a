import type { BucketFile } from '../bucket-file.ts';
import { blankDigest, compareAge, Entry, type Place } from '../entry.ts';
import { ENTRY_OVERHEAD, type Folder } from '../fold.ts';

/** The copies of one row that each side has. */
export interface Balance {
  inTable: number;
  inTopic: number;
  /** Deletes and updates that found no copy in the topic, and so removed nothing. */
  unmatched: number;
  /** One of the table's copies, if it has had any. */
  row: Entry | undefined;
  /** The last record that added a copy, or else one that removed one. */
  record: Entry | undefined;
}

export interface Replay extends Balance {
  added: number;
  removed: number;
  /** Its records lie in several partitions, so consumers may read them in any order. */
  scattered: boolean;
  /** A record has the millisecond of a truncation in another partition, and may lie on either side of it. */
  nearTruncation: boolean;
}

/** Replays each row's records since the table's last `t`, and counts its copies in the table. */
export function replayer(truncation: Place | undefined): Folder<Replay> {
  return {
    begin: () => ({
      inTable: 0,
      inTopic: 0,
      unmatched: 0,
      row: undefined,
      record: undefined,
      added: 0,
      removed: 0,
      scattered: false,
      nearTruncation: false,
    }),
    add(replay, entry) {
      const { present } = entry;
      if (!entry.ofTopic) {
        // A change may have been noted before the chunk that it follows, so this count can be negative for a while.
        replay.inTable += present ? 1 : -1;
        return present && replay.row === undefined ? keep(replay, 'row', entry) : 0;
      }
      const sinceTruncation = truncation === undefined ? 1 : compareAge(entry, truncation);
      if (sinceTruncation < 0) return 0;
      replay.nearTruncation ||= sinceTruncation === 0;
      replay.scattered ||= replay.record !== undefined && replay.record.partition !== entry.partition;
      replay[present ? 'added' : 'removed']++;
      if (replay.scattered) {
        // Of all orders, take one in which each delete finds its row.
        replay.inTopic = Math.max(0, replay.added - replay.removed);
        replay.unmatched = Math.max(0, replay.removed - replay.added);
      } else if (present || replay.inTopic > 0) replay.inTopic += present ? 1 : -1;
      else replay.unmatched++;
      return present || replay.record === undefined ? keep(replay, 'record', entry) : 0;
    },
  };
}

function keep(balance: Balance, side: 'row' | 'record', entry: Entry): number {
  const held = balance[side];
  balance[side] = entry.copy();
  return entry.bytes.length + (held === undefined ? ENTRY_OVERHEAD : -held.bytes.length);
}

/** Whether the row would agree, or differ by less, had its records been read in another order. */
export function dependsOnOrder({ inTable, inTopic, removed, scattered, nearTruncation }: Replay): boolean {
  return (nearTruncation && inTable !== inTopic) || (scattered && removed > 0 && inTable > inTopic);
}

/** An entry that has the row's identity, shape and column hashes. */
export function sampleOf({ row, record }: Balance): Entry {
  return (row ?? record)!;
}

// A balance waits in a file as what an entry keeps:
//
//   inTable:f64 inTopic:f64 unmatched:f64 | the row's entry, the record's entry, or both
const COUNT_BYTES = 8;
const COUNTS = ['inTable', 'inTopic', 'unmatched'] as const;
const NO_PLACE: Place = { partition: 0, offset: 0, timestamp: 0 };

export function storeBalance(file: BucketFile, key: Buffer, balance: Balance): void {
  const counts = Buffer.allocUnsafe(COUNTS.length * COUNT_BYTES);
  for (const [index, name] of COUNTS.entries()) counts.writeDoubleLE(balance[name], index * COUNT_BYTES);
  const entries = [balance.row, balance.record].flatMap((entry) => entry?.bytes ?? []);
  file.add(blankDigest(key), NO_PLACE, Buffer.concat([counts, ...entries]));
}

/** Its entries are views of `stored`. */
export function loadBalance({ kept }: Entry): Balance {
  const balance: Balance = { inTable: 0, inTopic: 0, unmatched: 0, row: undefined, record: undefined };
  for (const [index, name] of COUNTS.entries()) balance[name] = kept.readDoubleLE(index * COUNT_BYTES);
  for (let at = COUNTS.length * COUNT_BYTES; at < kept.length; ) {
    const entry = Entry.at(kept, at);
    balance[entry.ofTopic ? 'record' : 'row'] = entry;
    at += entry.bytes.length;
  }
  return balance;
}
