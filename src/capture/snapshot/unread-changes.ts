import { NO_KEY, type TableRecords } from '../../format/record-format.ts';

/**
 * What becomes of a change to a row that the table's snapshot has not published yet.
 *
 * - `drop`: the snapshot's `r` will show the change's outcome.
 * - `publish`: the change is published, and the row's `r` follows later.
 * - `publish-once`: likewise, but a row that the stream has created gets no `r`.
 * - `publish-with-read`: likewise, and an older row's `r` is written from the `before` image of its first change. The
 *   topic is then as if the whole table had been read at the moment when its snapshot was planned.
 */
export type UnreadChangeRule = 'drop' | 'publish' | 'publish-once' | 'publish-with-read';

export interface UnreadChangeFacts {
  readonly records: Pick<TableRecords, 'outbox' | 'sharesKeys' | 'keyForm'>;
  /** The user has asked for every change of the table, or the snapshot has already begun to publish them. */
  readonly everyChange: boolean;
  /** The topic may already hold rows of the ranges that are unread. */
  readonly published: boolean;
  /** The snapshot reads through a condition or a SELECT of the user's. */
  readonly filtered: boolean;
}

/** In an outbox the changes are the data. Where rows share a record key, the order of their changes is. */
export function changesMatter(records: UnreadChangeFacts['records'], everyChange: boolean): boolean {
  return everyChange || records.outbox || records.sharesKeys;
}

/** The one place that decides whether a change may be dropped. */
export function unreadChangeRule({ records, everyChange, published, filtered }: UnreadChangeFacts): UnreadChangeRule {
  // A topic with older records needs the delete of a row that the snapshot will not find. A filter may never give the row.
  const readMakesUpForChanges = !published && !filtered;
  if (changesMatter(records, everyChange)) return readMakesUpForChanges ? 'publish-with-read' : 'publish-once';
  if (readMakesUpForChanges) return 'drop';
  // Without a key, an `r` after the row's `c` would be a second row.
  return records.keyForm === NO_KEY ? 'publish-once' : 'publish';
}
