import { MalformedEvent } from './binlog-errors.ts';
import { ByteCursor } from './byte-cursor.ts';
import type { GtidSet } from './gtid-set.ts';
import { MariadbGtidSet } from './mariadb-gtid-set.ts';
import { MysqlGtidSet } from './mysql-gtid-set.ts';
import { EventType, type RawEvent, uint16, uint32 } from './raw-event.ts';

const UUID_BYTES = 16;
const COMMIT_TIME_OFFSET = 42;
const COMMIT_TIME_BYTES = 7;
const ORIGINAL_TIME_FOLLOWS = 0x80;
const MARIADB_STANDALONE = 0x01;
const TAGGED_SET_FORMAT = 1;
const TAG = /^([a-z_][a-z0-9_]{0,31})?$/;
const TaggedField = { UUID: 1, NUMBER: 2, TAG: 3, IMMEDIATE_TIME: 6, ORIGINAL_TIME: 7 } as const;

/** Reads the event that opens a transaction into its own fields. */
export class GtidReader {
  gtid = '';
  commitMicros: number | undefined;
  /** The commit on the server that wrote the file. On a replica it is later than the original one. */
  loggedMicros: number | undefined;
  /** MariaDB's event also stands for BEGIN, unless a single statement follows. */
  begins = false;
  readonly #uuidBytes = Buffer.alloc(UUID_BYTES);
  #prefix = `${formatUuid(this.#uuidBytes)}:`;

  read(event: RawEvent): void {
    if (event.type === EventType.GTID) this.#readMysql(event);
    else if (event.type === EventType.TAGGED_GTID) this.#readTagged(event);
    else this.#readMariadb(event);
  }

  /** Of a MySQL event without a tag. An anonymous one has them too. */
  readTimes({ buffer, start, end }: RawEvent): void {
    const at = start + COMMIT_TIME_OFFSET;
    this.loggedMicros = commitTime(buffer, at, end);
    const originalFollows = at + COMMIT_TIME_BYTES <= end && buffer[at + 6]! & ORIGINAL_TIME_FOLLOWS;
    this.commitMicros = originalFollows ? commitTime(buffer, at + COMMIT_TIME_BYTES, end) : this.loggedMicros;
  }

  //  | flags 1 | uuid 16 | number 8 | from 5.7: logical clock 17 | from 8.0: commit time 7 | original time 7, if other |
  #readMysql(event: RawEvent): void {
    const { buffer, start, end } = event;
    if (end - start < 1 + UUID_BYTES + 8) throw new MalformedEvent('its GTID is cut short');
    for (let index = 0; index < UUID_BYTES; index++) {
      if (buffer[start + 1 + index] === this.#uuidBytes[index]) continue;
      buffer.copy(this.#uuidBytes, 0, start + 1);
      this.#prefix = `${formatUuid(this.#uuidBytes)}:`;
    }
    this.gtid = this.#prefix + decimal(buffer, start + 1 + UUID_BYTES);
    this.begins = false;
    this.readTimes(event);
  }

  //  | format version | size | last required field | field id, value | …   all varints, a UUID's bytes too
  #readTagged(event: RawEvent): void {
    const cursor = new ByteCursor(event);
    for (let header = 0; header < 3; header++) cursor.varint();
    let uuid: string | undefined;
    let tag = '';
    const numbers = new Map<number, bigint>();
    while (cursor.remaining > 0) {
      const field = Number(cursor.varint());
      if (field > TaggedField.ORIGINAL_TIME) break;
      if (field === TaggedField.UUID) {
        uuid = formatUuid(Buffer.from(Array.from({ length: UUID_BYTES }, () => Number(cursor.varint()))));
      } else if (field === TaggedField.TAG) tag = readTag(cursor);
      else numbers.set(field, cursor.varint());
    }
    // The number is signed, with its sign in the lowest bit.
    const number = numbers.get(TaggedField.NUMBER);
    if (uuid === undefined || number === undefined || number & 1n) throw new MalformedEvent('its GTID is incomplete');
    this.gtid = `${sourceOf(uuid, tag)}:${number >> 1n}`;
    this.begins = false;
    const time = numbers.get(TaggedField.ORIGINAL_TIME) ?? numbers.get(TaggedField.IMMEDIATE_TIME);
    this.commitMicros = Number(time ?? 0) || undefined;
    this.loggedMicros = Number(numbers.get(TaggedField.IMMEDIATE_TIME) ?? 0) || undefined;
  }

  //  | sequence 8 | domain 4 | flags 1 | …
  #readMariadb({ buffer, start, end, serverId }: RawEvent): void {
    if (end - start < 13) throw new MalformedEvent('its GTID is cut short');
    this.gtid = `${uint32(buffer, start + 8)}-${serverId}-${decimal(buffer, start)}`;
    this.commitMicros = undefined;
    this.begins = (buffer[start + 12]! & MARIADB_STANDALONE) === 0;
  }
}

//  | sources 8 | a source: uuid 16, intervals 8, an interval: first 8, last + 1 8
//  With tags, the count is | 1 | sources 6 | 1 |, and a tag follows each uuid.
export function readPreviousGtids(event: RawEvent): GtidSet {
  const set = new MysqlGtidSet();
  const cursor = new ByteCursor(event);
  const head = cursor.bytes(8);
  const tagged = head[7] === TAGGED_SET_FORMAT;
  for (let sources = head.readUIntLE(tagged ? 1 : 0, 6); sources > 0; sources--) {
    const source = sourceOf(formatUuid(cursor.bytes(UUID_BYTES)), tagged ? readTag(cursor) : '');
    for (let intervals = cursor.uint64(); intervals > 0n; intervals--) {
      const first = cursor.uint64();
      const last = cursor.uint64() - 1n;
      if (first < 1n || last < first) throw new MalformedEvent('a GTID interval is empty');
      set.addInterval(source, first, last);
    }
  }
  return set;
}

/** The inverse of `readPreviousGtids`, for a dump request. A server that knows no tags is sent none. */
export function encodeGtidSet(set: MysqlGtidSet, serverKnowsTags: boolean): Buffer {
  const sources = set.sources().filter(({ tag }) => serverKnowsTags || tag === '');
  const tagged = sources.some(({ tag }) => tag !== '');
  const head = Buffer.alloc(8);
  head.writeUIntLE(sources.length, tagged ? 1 : 0, 6);
  if (tagged) head[0] = head[7] = TAGGED_SET_FORMAT;
  const parts: Buffer[] = [head];
  for (const { uuid, tag, intervals } of sources) {
    parts.push(Buffer.from(uuid.replaceAll('-', ''), 'hex'));
    if (tagged) parts.push(Buffer.of(tag.length << 1), Buffer.from(tag));
    const numbers = Buffer.alloc(8 + 16 * intervals.length);
    let at = numbers.writeBigUInt64LE(BigInt(intervals.length));
    for (const [first, last] of intervals)
      at = numbers.writeBigUInt64LE(last + 1n, numbers.writeBigUInt64LE(first, at));
    parts.push(numbers);
  }
  return Buffer.concat(parts);
}

//  | count 28 bits, flags 4 bits | domain 4, server 4, sequence 8 | …   a domain's newest entry comes last
export function readGtidList(event: RawEvent): GtidSet {
  const set = new MariadbGtidSet();
  const cursor = new ByteCursor(event);
  for (let count = cursor.uint(4) & 0x0fffffff; count > 0; count--) {
    set.add(`${cursor.uint(4)}-${cursor.uint(4)}-${cursor.uint64()}`);
  }
  return set;
}

function commitTime(buffer: Buffer, at: number, end: number): number | undefined {
  if (at + COMMIT_TIME_BYTES > end) return undefined;
  const high = uint16(buffer, at + 4) + ((buffer[at + 6]! & ~ORIGINAL_TIME_FOLLOWS) << 16);
  return uint32(buffer, at) + high * 2 ** 32 || undefined;
}

function readTag(cursor: ByteCursor): string {
  const tag = cursor.text(Number(cursor.varint()), 'latin1');
  if (!TAG.test(tag)) throw new MalformedEvent('a GTID tag is invalid');
  return tag;
}

function sourceOf(uuid: string, tag: string): string {
  return tag === '' ? uuid : `${uuid}:${tag}`;
}

function formatUuid(bytes: Buffer): string {
  return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function decimal(buffer: Buffer, at: number): string {
  return uint32(buffer, at + 4) === 0 ? String(uint32(buffer, at)) : String(buffer.readBigUInt64LE(at));
}
