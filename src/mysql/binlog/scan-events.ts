import type { ConnectionPool } from '../connection-pool.ts';
import { SCAN_SERVER_ID } from './dump-request.ts';
import { openStream, type StreamOptions } from './open-stream.ts';
import type { BinlogPosition, ChangeEvent, SourceTransaction } from './transaction.ts';

export interface Stretch extends Pick<StreamOptions, 'from' | 'wants'> {
  readonly until: BinlogPosition;
}

/** Hands over each committed event of a stretch, as the stream would. Where boundaries suffice, `scanBinlog` does less. */
export async function scanEvents(
  pool: ConnectionPool,
  stretch: Stretch,
  visit: (event: ChangeEvent, transaction: SourceTransaction) => void,
): Promise<void> {
  const scan = await openStream(pool, { ...stretch, serverId: SCAN_SERVER_ID });
  try {
    for (let batch = await scan.read(); batch !== undefined; batch = await scan.read()) {
      for (const transaction of batch) {
        for (const event of transaction.events) visit(event, transaction);
        if (transaction.overflow === undefined) continue;
        for await (const page of transaction.overflow) for (const event of page) visit(event, transaction);
      }
    }
  } finally {
    await scan.close();
  }
}
