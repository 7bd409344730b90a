// What one record, or one image of a table's row, says of its key.
//
//   size:u32 flags:u8 order:f64 timestamp:f64 partition:i32 shape:u32 keyFrame:i32 valueFrame:i32
//   keyLength:u32 columnCount:u16 | key | a hash of each column:i32 | what a repair needs of the row
const FLAGS = 4;
const ORDER = 5;
const TIMESTAMP = 13;
const PARTITION = 21;
const SHAPE = 25;
const KEY_FRAME = 29;
const VALUE_FRAME = 33;
const KEY_LENGTH = 37;
const COLUMN_COUNT = 41;
const KEY = 43;
const HASH_BYTES = 4;

const OF_TOPIC = 1;
const PRESENT = 2;
const FOREIGN = 4;
const UNKNOWN = 8;

/** Whose a record is, by what it says of itself. */
export type Owner = 'own' | 'foreign' | 'unknown';

/** Where a record lies in its topic. The table's rows have partition -1, and count up. */
export interface Place {
  readonly partition: number;
  readonly offset: number;
  readonly timestamp: number;
}

export interface Digest {
  /** JSON, without a schema. It is empty for a null key. In a multiset it is the row's identity: see `row-identity.ts`. */
  key: Buffer;
  keyFrame: number;
  valueFrame: number;
  /** JSON; `undefined` for a delete. */
  row: Buffer | undefined;
  owner: Owner;
  /** Stands for the names of the row's fields. */
  shape: number;
  readonly hashes: number[];
}

export const TABLE_PARTITION = -1;

/** For an entry that is no record's, and says only what is filled in afterwards. */
export function blankDigest(key: Buffer = Buffer.alloc(0)): Digest {
  return { key, keyFrame: 0, valueFrame: 0, row: undefined, owner: 'own', shape: 0, hashes: [] };
}

export function entrySize({ key, hashes }: Digest, kept: Buffer | undefined): number {
  return KEY + key.length + hashes.length * HASH_BYTES + (kept?.length ?? 0);
}

export function writeEntry(to: Buffer, at: number, digest: Digest, place: Place, kept: Buffer | undefined): void {
  const { key, hashes } = digest;
  to.writeUInt32LE(entrySize(digest, kept), at);
  const owner = digest.owner === 'foreign' ? FOREIGN : digest.owner === 'unknown' ? UNKNOWN : 0;
  to[at + FLAGS] =
    owner | (place.partition === TABLE_PARTITION ? 0 : OF_TOPIC) | (digest.row === undefined ? 0 : PRESENT);
  to.writeDoubleLE(place.offset, at + ORDER);
  to.writeDoubleLE(place.timestamp, at + TIMESTAMP);
  to.writeInt32LE(place.partition, at + PARTITION);
  to.writeUInt32LE(digest.shape, at + SHAPE);
  to.writeInt32LE(digest.keyFrame, at + KEY_FRAME);
  to.writeInt32LE(digest.valueFrame, at + VALUE_FRAME);
  to.writeUInt32LE(key.length, at + KEY_LENGTH);
  to.writeUInt16LE(hashes.length, at + COLUMN_COUNT);
  let end = at + KEY + key.copy(to, at + KEY);
  for (const hash of hashes) end = to.writeInt32LE(hash, end);
  kept?.copy(to, end);
}

export class Entry implements Place {
  readonly bytes: Buffer;

  /** A view of the entry at `at`. */
  static at(block: Buffer, at: number): Entry {
    return new Entry(block.subarray(at, at + block.readUInt32LE(at)));
  }

  private constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  copy(): Entry {
    return new Entry(Buffer.from(this.bytes));
  }

  get ofTopic(): boolean {
    return (this.bytes[FLAGS]! & OF_TOPIC) !== 0;
  }

  get present(): boolean {
    return (this.bytes[FLAGS]! & PRESENT) !== 0;
  }

  get owner(): Owner {
    const flags = this.bytes[FLAGS]!;
    return flags & FOREIGN ? 'foreign' : flags & UNKNOWN ? 'unknown' : 'own';
  }

  get offset(): number {
    return this.bytes.readDoubleLE(ORDER);
  }

  get timestamp(): number {
    return this.bytes.readDoubleLE(TIMESTAMP);
  }

  get partition(): number {
    return this.bytes.readInt32LE(PARTITION);
  }

  get shape(): number {
    return this.bytes.readUInt32LE(SHAPE);
  }

  get keyFrame(): number {
    return this.bytes.readInt32LE(KEY_FRAME);
  }

  get valueFrame(): number {
    return this.bytes.readInt32LE(VALUE_FRAME);
  }

  get key(): Buffer {
    return this.bytes.subarray(KEY, this.#keyEnd);
  }

  /** The key, for a map. */
  get id(): string {
    return this.bytes.toString('latin1', KEY, this.#keyEnd);
  }

  hash(column: number): number {
    return this.bytes.readInt32LE(this.#keyEnd + column * HASH_BYTES);
  }

  get kept(): Buffer {
    return this.bytes.subarray(this.#keyEnd + this.bytes.readUInt16LE(COLUMN_COUNT) * HASH_BYTES);
  }

  get #keyEnd(): number {
    return KEY + this.bytes.readUInt32LE(KEY_LENGTH);
  }
}

/** Positive if `a` was written after `b`. Only the clock orders partitions; a key changes its own when some are added. */
export function compareAge(a: Place, b: Place): number {
  return a.partition === b.partition ? a.offset - b.offset : a.timestamp - b.timestamp;
}
