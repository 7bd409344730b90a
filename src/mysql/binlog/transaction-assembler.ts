import type { AssemblerOptions } from './assembler-options.ts';
import { MalformedEvent } from './binlog-errors.ts';
import { incidentGap, unknownEventGap } from './gaps.ts';
import { GtidReader } from './gtid-events.ts';
import { type LoggedTransaction, mereMove } from './logged-transaction.ts';
import { comparePositions } from './position.ts';
import { isBegin, readQuery, threadIdOf } from './query-event.ts';
import { EventType, isWithoutChanges, type RawEvent } from './raw-event.ts';
import { endsStatement, ROWS_LAYOUTS, type RowsLayout, rowsBody } from './rows-event.ts';
import { statementEvent } from './statement-event.ts';
import { TableMaps } from './table-maps.ts';
import type { BinlogPosition, Gap, XaStep } from './transaction.ts';
import { TransactionBuffer } from './transaction-buffer.ts';
import { type Control, readControl, readXaPrepare } from './transaction-control.ts';

/** `single`: no BEGIN has come, so the first statement ends the transaction. `multi`: only a commit does. */
type State = 'idle' | 'single' | 'multi';

/** Groups events into transactions. */
export class TransactionAssembler {
  /** Finished, in order, for the taker to empty. */
  ready: LoggedTransaction[] = [];
  /** The server that wrote the file logs `explicit_defaults_for_timestamp` among a query's flags. */
  flagsHoldExplicitDefaults = false;
  /** To the server that wrote the file, savepoints whose names differ only in an accent are two savepoints. */
  namesHeedAccents = false;
  /** When the present file was begun, or 0 before its first event. */
  fileCreated = 0;
  /** Bytes inflated so far, which are work that the size of the input does not show. */
  inflatedBytes = 0;
  readonly #options: AssemblerOptions;
  readonly #tables: TableMaps;
  readonly #buffer: TransactionBuffer;
  readonly #gtids = new GtidReader();
  #boundary: BinlogPosition;
  #quietUntil: BinlogPosition | undefined;
  #state: State = 'idle';
  #gtid: string | undefined;
  #beginPos: number | undefined;
  #skipping = false;
  #threadId: number | undefined;
  #query: string | undefined;
  #ordinal = 0;
  #statements = 0;

  constructor(start: BinlogPosition, options: AssemblerOptions) {
    this.#options = options;
    this.#tables = new TableMaps(options.wants);
    this.#buffer = new TransactionBuffer(options);
    this.#boundary = start;
    this.#quietUntil = options.quietUntil;
  }

  /** The end of the last whole transaction. */
  get boundary(): BinlogPosition {
    return this.#boundary;
  }

  get inTransaction(): boolean {
    return this.#state !== 'idle';
  }

  accept(event: RawEvent): void {
    const layout = ROWS_LAYOUTS[event.type];
    if (layout !== undefined) this.#rows(event, layout);
    else this.#other(event);
  }

  /** Tells that the binlog went on to here without a transaction. */
  moveTo(file: string, pos: number): void {
    if (this.inTransaction) return;
    const end = { file, pos };
    const seeking = this.#quietUntil !== undefined;
    const start = seeking ? end : this.#boundary;
    this.#boundary = end;
    if (seeking ? comparePositions(end, this.#quietUntil!) < 0 : file === start.file && pos === start.pos) return;
    this.#quietUntil = undefined;
    this.ready.push(mereMove(start, end, this.fileCreated));
  }

  /** Stands for a GTID event that the server would not send. */
  openWithheld(start: BinlogPosition, gtid: string | undefined): void {
    this.#enter(start, 'single');
    this.#gtids.commitMicros = this.#gtids.loggedMicros = undefined;
    this.#gtid = gtid;
    this.#skipping = gtid !== undefined && this.#options.skip?.has(gtid) === true;
  }

  /** Puts a gap in the place of an event. `ends`: so does the open transaction, if there is one. */
  addGap(event: RawEvent, gap: Gap, ends: boolean): void {
    const { file, pos, nextPos, timestamp } = event;
    const { handledUntil } = this.#options;
    if (!this.inTransaction) {
      // MariaDB gives an incident no GTID, so each dump by GTID that begins in its file brings it again.
      if (handledUntil !== undefined && comparePositions(event, handledUntil) < 0) return;
      const events = [{ kind: 'gap', ...gap, pos, timestamp, ordinal: 0, statement: 0 } as const];
      this.#boundary = { file, pos: nextPos };
      this.ready.push({ ...mereMove({ file, pos }, this.#boundary, this.fileCreated), events });
      return;
    }
    const place = { pos, timestamp, ordinal: this.#ordinal, statement: this.#statements++ };
    this.#buffer.add({ kind: 'gap', ...gap, ...place }, undefined);
    if (ends) this.#commit(event, undefined);
  }

  /** Forgets the open transaction, as a replica does with one that a crash cut off at the end of a file. */
  abandon(): void {
    this.#buffer.finish()?.close();
    this.#state = 'idle';
  }

  #other(event: RawEvent): void {
    switch (event.type) {
      case EventType.TABLE_MAP:
        this.#enter(event, 'multi');
        this.#tables.add(event);
        break;
      case EventType.XID:
        this.#enter(event, 'multi');
        this.#commit(event, undefined);
        break;
      case EventType.GTID:
      case EventType.TAGGED_GTID:
      case EventType.MARIADB_GTID:
      case EventType.ANONYMOUS_GTID:
        this.#open(event);
        return;
      case EventType.QUERY:
      case EventType.QUERY_COMPRESSED:
      case EventType.EXECUTE_LOAD_QUERY:
        this.#enter(event, 'single');
        this.#statement(event);
        break;
      case EventType.ROWS_QUERY:
        this.#enter(event, 'multi');
        // The first byte is a length that overflows at 256, so the event's own end counts.
        if (this.#options.includeQuery) this.#setQuery(event, event.start + 1);
        break;
      case EventType.ANNOTATE_ROWS:
        this.#enter(event, 'multi');
        // Debezium is sent these only when it wants queries, and so counts them only then.
        if (!this.#options.includeQuery) return;
        this.#setQuery(event, event.start);
        break;
      case EventType.XA_PREPARE:
        this.#enter(event, 'multi');
        this.#commit(event, readXaPrepare(event));
        break;
      case EventType.INTVAR:
      case EventType.RAND:
      case EventType.USER_VAR:
      case EventType.BEGIN_LOAD_QUERY:
      case EventType.APPEND_BLOCK:
        this.#enter(event, 'single');
        break;
      case EventType.INCIDENT:
        this.addGap(event, incidentGap(event), true);
        break;
      default:
        if (isWithoutChanges(event)) this.moveTo(event.file, event.nextPos);
        else this.addGap(event, unknownEventGap(event), this.#state === 'single');
    }
    this.#ordinal++;
  }

  #open(event: RawEvent): void {
    if (this.inTransaction) throw new MalformedEvent('it opens a transaction before the last one has ended');
    this.#enter(event, 'single');
    if (event.type === EventType.ANONYMOUS_GTID) {
      this.#gtids.readTimes(event);
      return;
    }
    this.#gtids.read(event);
    this.#gtid = this.#gtids.gtid;
    this.#skipping = this.#options.skip?.has(this.#gtid) ?? false;
    if (this.#gtids.begins) {
      this.#state = 'multi';
      this.#ordinal++;
    }
  }

  /** Any event may be a transaction's first: MySQL 5.6 has no GTID events, and Debezium's offsets point past them. */
  #enter(event: BinlogPosition, state: State): void {
    if (this.#state !== 'idle') return;
    this.#state = state;
    if (event.pos !== this.#boundary.pos) this.#boundary = { file: event.file, pos: event.pos };
    this.#gtid = this.#beginPos = this.#threadId = this.#query = undefined;
    this.#skipping = false;
    this.#ordinal = this.#statements = 0;
  }

  #rows(event: RawEvent, layout: RowsLayout): void {
    const tableMap = this.#tables.of(event);
    if (this.#state !== 'multi') throw new MalformedEvent('its rows are in no transaction');
    const ordinal = this.#ordinal++;
    const query = this.#query;
    const statement = this.#statements;
    if (endsStatement(event)) {
      this.#query = undefined;
      this.#statements++;
    }
    if (tableMap === undefined || this.#skipping) return;
    const body = rowsBody(event, layout);
    if (layout.compressed) this.inflatedBytes += body.length;
    const { operation } = layout;
    const { pos, timestamp } = event;
    const partialJson = event.type === EventType.PARTIAL_UPDATE_ROWS;
    this.#buffer.add(
      { kind: 'rows', operation, tableMap, body, partialJson, query, pos, timestamp, ordinal, statement },
      layout.compressed ? body : event.buffer,
    );
  }

  #setQuery({ buffer, end }: RawEvent, start: number): void {
    this.#query = buffer.toString('utf8', start, end);
    this.#buffer.charge(this.#query.length);
  }

  #statement(event: RawEvent): void {
    const threadId = threadIdOf(event);
    this.#threadId ??= threadId;
    if (isBegin(event)) {
      this.#beginPos = event.pos;
      this.#state = 'multi';
      return;
    }
    const query = readQuery(event, this.flagsHoldExplicitDefaults);
    if (event.type === EventType.QUERY_COMPRESSED) this.inflatedBytes += query.text.length;
    const control = readControl(query.text, this.namesHeedAccents);
    if (control !== undefined) {
      this.#control(event, control);
      return;
    }
    if (query.takesEffect && !this.#skipping) {
      const place = { ordinal: this.#ordinal, statement: this.#statements++ };
      const statement = statementEvent(event, query, place, this.#state === 'multi');
      this.#buffer.add(statement, undefined);
      this.#buffer.charge(statement.sql.length);
    }
    if (this.#state === 'single') this.#commit(event, undefined);
  }

  #control(event: RawEvent, control: Control): void {
    switch (control.kind) {
      case 'begin':
        this.#state = 'multi';
        break;
      case 'savepoint':
        this.#buffer.savepoint(control.name, this.#ordinal);
        break;
      case 'rollback-to':
        this.#buffer.rollBack(control.name, this.#ordinal);
        break;
      case 'rollback':
        this.#buffer.rollBack(undefined, this.#ordinal);
        this.#commit(event, undefined);
        break;
      case 'commit':
        this.#commit(event, undefined);
        break;
      case 'xa-outcome':
        this.#commit(event, control.xa);
        break;
    }
  }

  #commit(event: RawEvent, xa: XaStep | undefined): void {
    this.#tables.trim();
    if (this.#skipping) {
      this.abandon();
      this.moveTo(event.file, event.nextPos);
      return;
    }
    const end = { file: event.file, pos: event.nextPos };
    this.ready.push({
      start: this.#boundary,
      end,
      gtid: this.#gtid,
      beginPos: this.#beginPos,
      serverId: event.serverId,
      threadId: this.#threadId,
      timestamp: event.timestamp,
      commitMicros: this.#gtid === undefined ? undefined : this.#gtids.commitMicros,
      originMicros: this.#gtids.commitMicros,
      loggedMicros: this.#gtids.loggedMicros,
      events: this.#buffer.events,
      overflow: this.#buffer.finish(),
      xa,
      fileCreated: this.fileCreated,
      lastEventPos: event.pos,
      lastEventChecksum: event.checksum,
    });
    this.#boundary = end;
    this.#quietUntil = undefined;
    this.#state = 'idle';
  }
}
