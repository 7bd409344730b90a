import { Row } from '../../mysql/rows/row.ts';
import type { Origin, SnapshotMarker } from '../record-format.ts';

const NO_ORIGIN: Origin = {
  file: '',
  pos: 0,
  gtid: undefined,
  serverId: 0,
  threadId: undefined,
  micros: 0,
  query: undefined,
};

/** What a plan reads its values from. A task has one, which is refilled for each record. */
export class ChangeEvent {
  before = new Row(0);
  after = this.before;
  index = 0;
  origin = NO_ORIGIN;
  marker: SnapshotMarker = 'false';
  /** The time of processing, in milliseconds. */
  now = 0;
  /** It changes whenever `origin`, `marker` or `now` does, so bytes made of only those can be kept until then. */
  batch = 0;
  transactionId: string | undefined;
  totalOrder = 0;
  tableOrder = 0;

  enter(origin: Origin = NO_ORIGIN, marker: SnapshotMarker = 'false'): void {
    const now = Date.now();
    if (origin === this.origin && marker === this.marker && now === this.now) return;
    this.origin = origin;
    this.marker = marker;
    this.now = now;
    this.batch++;
  }
}
