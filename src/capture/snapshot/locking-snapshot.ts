import type { LockedView } from '../../mysql/snapshot/locked-view.ts';
import type { ChunkRows } from '../../mysql/snapshot/table-scan.ts';
import type { Capture } from '../capture.ts';
import { commitWritten, type Output } from '../output.ts';
import { OutputWait } from '../output-wait.ts';
import type { SnapshotSettings } from '../settings.ts';
import { MAX_CHUNK_BYTES } from './chunk-size.ts';
import { systemClock } from './clock.ts';
import { Pace } from './pace.ts';
import { RowPublisher, snapshotOrigin } from './row-publisher.ts';
import type { TableRead } from './table-read.ts';
import type { TableSnapshot } from './table-snapshot.ts';
import { brokenRead, isTaking, PAGE_BYTES, STALL_MS, stalledRead } from './watched-pages.ts';

/**
 * Debezium's way: every table from one read view, at the position where the stream will start. Up to `singleReadBytes`,
 * and for as long as Kafka allows, it is one Kafka transaction.
 * A table that it leaves unfinished, by a failure, by DDL or by a command to stop another, is later read in chunks.
 */
export class LockingSnapshot {
  readonly #capture: Capture;
  readonly #view: LockedView;
  readonly #output: Output;
  readonly #settings: SnapshotSettings;
  readonly #pace: Pace;
  readonly #wait: OutputWait;
  /** The latest table with rows. Its last record waits to learn whether another follows. */
  #open: { readonly table: TableSnapshot; readonly rows: RowPublisher } | undefined;
  #uncommittedSince: number | undefined;
  #stallTimer: NodeJS.Timeout | undefined;

  constructor(capture: Capture, view: LockedView, output: Output, settings: SnapshotSettings) {
    this.#capture = capture;
    this.#view = view;
    this.#output = output;
    this.#settings = settings;
    this.#wait = new OutputWait(output);
    this.#pace = new Pace(systemClock, settings.maxRowsPerSecond, 0);
  }

  async run(): Promise<void> {
    for (const table of [...this.#capture.plan.snapshots()]) {
      // Leaving a SELECT in the middle closes its connection, and the read view with it.
      if (table.read !== undefined && (await this.#read(table, table.read)) === 'stopped') break;
    }
    await this.#view.close();
    await this.#finishOpenTable(this.#capture.plan.firstSnapshots === 1 ? 'last' : 'last_in_data_collection');
  }

  async #read(table: TableSnapshot, read: TableRead): Promise<'stopped' | undefined> {
    const { signal } = this.#capture.sequencer;
    table.noteEstimate((await read.scan.estimate()).rows);
    const range = { from: undefined, to: undefined };
    const pages = read.scan.pagesOn(this.#view.connection, { range, pageBytes: PAGE_BYTES, signal });
    const buffered: ChunkRows[] = [];
    let rows = 0;
    let bytes = 0;
    try {
      for (let page = await pages.next(); page !== undefined; page = await pages.next()) {
        if (page === 'altered' && this.#open?.table === table) throw brokenRead(table.name);
        if (page === 'altered') return;
        await this.#pace.take(page.count, signal);
        if (performance.now() - (this.#uncommittedSince ?? Number.POSITIVE_INFINITY) > this.#output.longestOpenMs)
          await this.#commit();
        buffered.push(page);
        rows += page.count;
        bytes += page.bytes;
        if (rows > this.#settings.streamAboveRows || bytes > MAX_CHUNK_BYTES)
          await this.#write(table, read, buffered.splice(0));
        await this.#obeyCommands();
        if (read.closed) return 'stopped';
      }
    } finally {
      await pages.close();
    }
    await this.#write(table, read, buffered);
    if (this.#open?.table !== table) await this.#finish(table, 0);
  }

  async #write(table: TableSnapshot, read: TableRead, pages: readonly ChunkRows[]): Promise<void> {
    const { plan, skips } = this.#capture;
    for (const page of pages.filter(({ count }) => count > 0)) {
      if (this.#open?.table !== table) await this.#finishOpenTable('last_in_data_collection');
      const origin = snapshotOrigin(this.#view, this.#view.readAt, skips.inSnapshot(table.stored));
      this.#open ??= {
        table,
        rows: new RowPublisher(read.table, this.#output, origin, plan.firstMarker(table), this.#wait, () =>
          this.#afterTurn(),
        ),
      };
      await this.#unlessStalled(this.#open.rows.page(page), table.name);
      page.release();
      this.#uncommittedSince ??= performance.now();
      if (this.#output.uncommittedBytes > this.#settings.singleReadBytes) await this.#commit();
    }
  }

  /** One page can be more than a slow Kafka takes in one transaction. */
  async #afterTurn(): Promise<boolean> {
    this.#stallTimer?.refresh();
    if (this.#wait.exhausted) await this.#commitPart();
    return true;
  }

  #commit(): Promise<void> {
    return this.#unlessStalled(this.#commitPart(), this.#open!.table.name);
  }

  #commitPart(): Promise<void> {
    this.#open!.table.expose();
    this.#uncommittedSince = undefined;
    this.#wait.reset();
    return commitWritten(this.#output, () => this.#capture.checkpoint());
  }

  /** A command ends with a commit, which takes with it the rows that are written so far. */
  async #obeyCommands(): Promise<void> {
    this.#open?.table.expose();
    await this.#capture.sequencer.runSteps();
    if (this.#open?.table.state === 'ended') this.#open = undefined;
  }

  async #finishOpenTable(marker: 'last' | 'last_in_data_collection'): Promise<void> {
    if (this.#open === undefined) return;
    const { table, rows } = this.#open;
    this.#open = undefined;
    rows.finish(marker);
    await this.#finish(table, rows.count);
  }

  #finish(table: TableSnapshot, rows: number): Promise<void> {
    const read = table.read!;
    const claim = read.claim(read.nextStart()!, undefined, this.#capture.checkpoint());
    return this.#capture.plan.finishChunk(table, claim!, rows);
  }

  #unlessStalled(work: Promise<void>, table: string): Promise<void> {
    return new Promise<void>((resolve, reject) => {
      this.#stallTimer = setTimeout(
        () => (isTaking(this.#output.pace) ? this.#stallTimer?.refresh() : reject(stalledRead(table))),
        STALL_MS,
      );
      work.then(resolve, reject);
    }).finally(() => {
      clearTimeout(this.#stallTimer);
      this.#stallTimer = undefined;
    });
  }
}
