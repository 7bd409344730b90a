import { crc32 } from '@node-rs/crc32';
import { versionNumber } from '../server-info.ts';
import type { AssemblerOptions } from './assembler-options.ts';
import { corruptError, MalformedEvent } from './binlog-errors.ts';
import { ByteCursor } from './byte-cursor.ts';
import { eventSplitter, type FrameSplitter } from './frame-splitter.ts';
import { largeWindowGap } from './gaps.ts';
import { readGtidList, readPreviousGtids } from './gtid-events.ts';
import type { GtidSet } from './gtid-set.ts';
import {
  CHECKSUM_BYTES,
  checksumOf,
  EventFlag,
  EventType,
  FLAGS_OFFSET,
  HEADER_BYTES,
  RawEvent,
  SIZE_OFFSET,
  uint32,
} from './raw-event.ts';
import type { BinlogPosition } from './transaction.ts';
import { TransactionAssembler } from './transaction-assembler.ts';
import { payloadBlocks, WindowTooLarge } from './transaction-payload.ts';

const BINLOG_VERSION = 4;
const SERVER_VERSION_BYTES = 50;
const Checksum = { NONE: 0, CRC32: 1 } as const;
const FILE_NAME = /^[^\0]+\.\d+$/;

export interface DecoderOptions extends AssemblerOptions {
  /** The first file's events before this are only counted: a dump cannot be asked to start past 4 GiB. */
  readonly discardBefore?: number | undefined;
}

/** What the first events of a file say. */
export interface FileHeader {
  readonly previousGtids: GtidSet | undefined;
}

/** Is fed events, from a dump or a file; checks them, knows where each lies, and has them assembled. */
export class EventDecoder {
  readonly assembler: TransactionAssembler;
  /** That of the first file. */
  header: FileHeader | undefined;
  readonly #event = new RawEvent();
  #file: string;
  #pos: number;
  #discardBefore: number;
  #checksums = false;
  #inFirstFile = true;
  #payload: { readonly blocks: Iterator<Buffer, void>; readonly events: FrameSplitter } | undefined;

  /** A dump by GTID starts with no file name, and is told it by the first event. */
  constructor(start: BinlogPosition, options: DecoderOptions) {
    this.#file = start.file;
    this.#pos = start.pos;
    this.#discardBefore = options.discardBefore ?? 0;
    this.assembler = new TransactionAssembler({ ...start, pos: Math.max(start.pos, this.#discardBefore) }, options);
  }

  /** Where the next event starts, which may be inside a transaction. */
  get position(): BinlogPosition {
    return { file: this.#file, pos: this.#pos };
  }

  /** A compressed transaction is open: call `inflate` until it is not, before the next `push`. */
  get inflating(): boolean {
    return this.#payload !== undefined;
  }

  /** Takes one whole event. Its bytes must never be overwritten. */
  push(buffer: Buffer, start: number, end: number): void {
    const pos = this.#pos;
    try {
      if (end - start < HEADER_BYTES || uint32(buffer, start + SIZE_OFFSET) !== end - start) {
        throw new MalformedEvent('its size is not the one in its header');
      }
      this.#event.fill(buffer, start, end);
      this.#event.checksum = checksumOf(this.#event);
      this.#decode(this.#event, end - start);
    } catch (error) {
      throw this.#located(error, pos);
    }
  }

  /** Works through one more block of the compressed transaction, and gives its size. */
  inflate(): number {
    const { blocks, events } = this.#payload!;
    try {
      const block = blocks.next();
      if (block.done) {
        if (events.available > 0 || this.assembler.inTransaction) throw new MalformedEvent('its payload is cut short');
        this.#payload = undefined;
        return 0;
      }
      events.push(block.value);
      while (events.next()) {
        // These have no checksum, and keep the payload's position.
        this.#event.fill(events.buffer, events.start, events.end);
        this.assembler.accept(this.#event);
      }
      return block.value.length;
    } catch (error) {
      if (!(error instanceof WindowTooLarge)) throw this.#located(error, this.#event.pos);
      this.#payload = undefined;
      this.assembler.addGap(this.#event, largeWindowGap(this.#event), true);
      return 0;
    }
  }

  #decode(event: RawEvent, size: number): void {
    const { type } = event;
    if (type === EventType.FORMAT_DESCRIPTION) this.#describeFormat(event);
    else if (type === EventType.HEARTBEAT || event.flags & EventFlag.ARTIFICIAL) {
      this.#notice(event);
      return;
    } else if (this.#checksums && !stripChecksum(event)) throw new MalformedEvent('its checksum is wrong');
    // A dump that starts inside a file is first sent the file's opening events, without a position.
    if (event.logPos === 0 && (type === EventType.FORMAT_DESCRIPTION || type === EventType.START_ENCRYPTION)) return;
    this.#place(event, size);
    if (type === EventType.ROTATE) this.#rotate(event);
    else if (event.pos < this.#discardBefore) {
      if (event.nextPos > this.#discardBefore) throw new MalformedEvent('the start position is inside it');
    } else if (type === EventType.TRANSACTION_PAYLOAD) {
      this.#payload = { blocks: payloadBlocks(event), events: eventSplitter() };
    } else {
      if (type === EventType.PREVIOUS_GTIDS || type === EventType.GTID_LIST) this.#notePreviousGtids(event);
      this.assembler.accept(event);
    }
  }

  /**
   * Sizes are summed, because `log_pos` wraps at 4 GiB, and is 0 inside transactions from MariaDB 11.4 on. Where it is
   * given, it tells how much the server left out.
   */
  #place(event: RawEvent, size: number): void {
    const expected = this.#pos + size;
    const gap = event.logPos === 0 ? 0 : (event.logPos - expected) >>> 0;
    if (gap >= 2 ** 31 && event.logPos < expected) throw new MalformedEvent('it lies before the event that it follows');
    event.file = this.#file;
    event.pos = this.#pos + gap;
    event.nextPos = this.#pos = expected + gap;
  }

  /** An event that is in no file. Its checksum follows the session, the last file or the next, as the server likes. */
  #notice(event: RawEvent): void {
    const checked = stripChecksum(event);
    if (event.type === EventType.ROTATE) {
      this.#rotate(event);
      return;
    }
    // A heartbeat, or MariaDB's made-up GTID list, tells how far the server has skipped.
    if (event.type === EventType.HEARTBEAT) {
      if (event.buffer.toString('utf8', event.start, event.end) !== this.#file) return;
    } else if (event.type !== EventType.GTID_LIST || (this.#checksums && !checked)) {
      throw new MalformedEvent(`the server does not make up such an event (type ${event.type})`);
    }
    if (event.logPos <= this.#pos || this.assembler.inTransaction || this.#pos < this.#discardBefore) return;
    this.#pos = event.logPos;
    this.assembler.moveTo(this.#file, this.#pos);
  }

  //  | position 8 | file name |
  #rotate(event: RawEvent): void {
    const cursor = new ByteCursor(event);
    const pos = cursor.uint64();
    const file = cursor.text(cursor.remaining);
    if (!FILE_NAME.test(file) || pos >= 2n ** 32n) throw new MalformedEvent('it names no place in a binlog file');
    if (file !== this.#file && this.#file !== '') {
      this.assembler.abandon();
      this.assembler.fileCreated = 0;
      this.#inFirstFile = false;
      this.#discardBefore = 0;
    }
    this.#file = file;
    this.#pos = Number(pos);
    if (this.#pos >= this.#discardBefore) this.assembler.moveTo(file, this.#pos);
  }

  //  | binlog version 2 | server version 50 | created 4 | header length 1 | a length a type | algorithm 1 | checksum 4 |
  #describeFormat(event: RawEvent): void {
    const cursor = new ByteCursor(event);
    const binlogVersion = cursor.uint(2);
    const serverVersion = cursor.text(SERVER_VERSION_BYTES, 'latin1');
    cursor.skip(4);
    if (binlogVersion !== BINLOG_VERSION || cursor.uint(1) !== HEADER_BYTES) {
      throw new MalformedEvent('it describes an unknown binlog format');
    }
    const version = versionNumber(serverVersion);
    const mariadb = /mariadb/i.test(serverVersion);
    const knowsChecksums = version >= (mariadb ? 50300 : 50601);
    const algorithm = knowsChecksums ? event.buffer[event.end - CHECKSUM_BYTES - 1] : Checksum.NONE;
    if (algorithm !== Checksum.NONE) {
      // The checksum was taken without the flag, which the server clears when it closes the file.
      const copy = Buffer.from(event.buffer.subarray(event.start - HEADER_BYTES, event.end));
      copy[FLAGS_OFFSET] = event.flags & ~EventFlag.IN_USE;
      event.fill(copy, 0, copy.length);
      if (algorithm !== Checksum.CRC32 || !stripChecksum(event)) throw new MalformedEvent('its checksum is wrong');
    }
    this.#checksums = algorithm === Checksum.CRC32;
    this.assembler.flagsHoldExplicitDefaults = mariadb && version >= 101000;
    this.assembler.namesHeedAccents = mariadb && version >= 110500;
    this.assembler.fileCreated = event.timestamp;
    this.header ??= { previousGtids: undefined };
  }

  #notePreviousGtids(event: RawEvent): void {
    if (!this.#inFirstFile || this.header === undefined) return;
    const previousGtids = event.type === EventType.GTID_LIST ? readGtidList(event) : readPreviousGtids(event);
    this.header = { previousGtids };
  }

  #located(error: unknown, pos: number): unknown {
    return error instanceof MalformedEvent ? corruptError({ file: this.#file, pos }, error.message) : error;
  }
}

/** If the event ends in its own CRC32, takes that off its body. */
function stripChecksum(event: RawEvent): boolean {
  const { buffer } = event;
  const start = event.start - HEADER_BYTES;
  const end = event.end - CHECKSUM_BYTES;
  if (end < event.start || crc32(buffer.subarray(start, end)) !== uint32(buffer, end)) return false;
  event.end = end;
  return true;
}
