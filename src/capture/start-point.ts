import { setTimeout as delay } from 'node:timers/promises';
import { TailraceError } from '../errors.ts';
import { type GtidSet, parseGtidSet } from '../mysql/binlog/gtid-set.ts';
import { formatPosition } from '../mysql/binlog/position.ts';
import { currentPoint, earliestPosition, gtidsAt, pointAt, positionAtTime } from '../mysql/binlog/position-search.ts';
import type { BinlogPosition } from '../mysql/binlog/transaction.ts';
import { executedGtids, missingGtids, purgedGtids } from '../mysql/binlog-status.ts';
import type { LockedView } from '../mysql/snapshot/locked-view.ts';
import type { Warnings } from '../warnings.ts';
import type { MysqlSource } from './mysql-source.ts';
import type { CaptureSettings, Skip } from './settings.ts';
import { ResumedTransaction } from './split-transaction.ts';
import type { PublishedPart, Resumption } from './state.ts';
import { StreamPoint } from './stream-point.ts';

const REPLICA_POLL_MS = 200;
const WAITING = { code: 'waiting-for-replica' } as const;

export interface Start {
  /** What the stream is opened with. */
  readonly from: BinlogPosition | GtidSet;
  readonly point: StreamPoint;
  readonly resumed: ResumedTransaction | undefined;
}

export function startAt(
  position: BinlogPosition,
  gtids: GtidSet | undefined,
  skip?: Skip,
  part?: PublishedPart,
): Start {
  const resumed = skips(skip, part) ? new ResumedTransaction(skip, part, position) : undefined;
  return { from: position, point: new StreamPoint(position, gtids, true), resumed };
}

/** `position` only stands in until the stream says where the set ends. */
function startAfter(gtids: GtidSet, position: BinlogPosition, skip?: Skip, part?: PublishedPart): Start {
  const resumed = skips(skip, part) ? new ResumedTransaction(skip, part, undefined) : undefined;
  return { from: gtids, point: new StreamPoint(position, gtids, false), resumed };
}

function skips(skip: Skip | undefined, part: PublishedPart | undefined): skip is Skip {
  return skip !== undefined && (part !== undefined || skip.events > 0 || skip.rows > 0);
}

/** Where a connector with no offset begins. */
export async function firstStart(source: MysqlSource, settings: CaptureSettings): Promise<Start> {
  const { pool, server } = source;
  const { start } = settings;
  if (start.kind === 'gtids') {
    const gtids = await withFilteredSources(source, parseGtidSet(server.flavor, start.gtids), settings);
    return startAfter(gtids, await earliestPosition(pool), start.skip);
  }
  if (start.kind === 'earliest' || start.kind === 'timestamp') {
    const position = await (start.kind === 'earliest' ? earliestPosition(pool) : positionAtTime(pool, start.millis));
    return startAt(position, await gtidsAt(pool, position));
  }
  const { position, gtids } = await (start.kind === 'position' ? pointAt(pool, start.position) : currentPoint(pool));
  return startAt(position, gtids, start.kind === 'position' ? start.skip : undefined);
}

/** Where the stream takes over from a locking snapshot. */
export async function lockedStart({ pool, server }: MysqlSource, { position, gtids }: LockedView): Promise<Start> {
  return startAt(position, gtids === undefined ? await gtidsAt(pool, position) : parseGtidSet(server.flavor, gtids));
}

/** Where a stored offset lies on this server, which may be another than the one that it was made on. */
export async function resumedStart(
  source: MysqlSource,
  stored: Resumption,
  settings: CaptureSettings,
  warnings: Warnings,
): Promise<Start> {
  const { pool, server } = source;
  const { skip, state } = stored;
  if (stored.gtids && server.gtids && !settings.ignoreGtidsOnRecovery) {
    const gtids = await withFilteredSources(source, parseGtidSet(server.flavor, stored.gtids), settings);
    const published = gtids.clone();
    for (let part = state?.publishedPart; part?.gtid !== undefined; part = part.overtaken) published.add(part.gtid);
    await awaitReplica(source, published, settings.replicaWaitMs, warnings).finally(() => warnings.clear(WAITING));
    return startAfter(gtids, stored.position, skip, state?.publishedPart);
  }
  if (state !== undefined && state.server !== server.identity) {
    throw new TailraceError(
      'ServerChangedError',
      `the stored position ${formatPosition(stored.position)} is on server ${state.server}, and means nothing on server ${server.identity}.`,
      {
        remedy:
          'Point database.hostname back at that server, change the offset to the matching position on this one, ' +
          'or reset the offsets for a new snapshot. With GTIDs on both servers, a connector moves by itself.',
      },
    );
  }
  if (state !== undefined && !server.gtids) return startAt(stored.position, undefined, skip, state.publishedPart);
  const { position, gtids } = await pointAt(pool, stored.position);
  return startAt(position, gtids, skip, state?.publishedPart);
}

/** For the sources that the user's filter rejects, asks for nothing that this server lacks or has purged. */
async function withFilteredSources(source: MysqlSource, gtids: GtidSet, settings: CaptureSettings): Promise<GtidSet> {
  const { gtidSource } = settings;
  if (gtidSource === undefined) return gtids;
  const [executed, purged] = await source.pool.use(async (it) => [await executedGtids(it), await purgedGtids(it)]);
  if (executed === undefined || purged === undefined) return gtids;
  const rejected = (name: string): boolean => !gtidSource(name);
  const lacking = gtids.filter(rejected).subtract(executed);
  return gtids.subtract(lacking).union(purged.filter(rejected));
}

async function awaitReplica(
  source: MysqlSource,
  published: GtidSet,
  waitMs: number,
  warnings: Warnings,
): Promise<void> {
  const deadline = performance.now() + waitMs;
  for (;;) {
    const missing = await source.pool.use((connection) => missingGtids(connection, published));
    if (missing.isEmpty) return;
    if (performance.now() >= deadline) {
      throw new TailraceError(
        'MissingTransactionsError',
        `server ${source.identity} lacks transactions that were already published: ${missing}.`,
        {
          remedy:
            'Let it replicate them and restart the task, or point database.hostname at a server that has them. ' +
            'If they are lost for good, reset the offsets for a new snapshot.',
        },
      );
    }
    warnings.raise({
      ...WAITING,
      message: `Waiting for the server to apply transactions that were already published: ${missing}.`,
      remedy: 'See that it replicates, or point database.hostname at a server that has them.',
    });
    await delay(REPLICA_POLL_MS, undefined, { signal: source.pool.closed });
  }
}
