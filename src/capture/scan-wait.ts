import { commitWritten, type Output } from './output.ts';
import type { Checkpoint } from './state.ts';

export type AwaitScan = <Result>(scan: Promise<Result>) => Promise<Result>;

/**
 * Waits for a scan of the binlog that holds up the stream. If it is slow, what was written before it is committed:
 * Kafka would abort that transaction, and each retry would come to the same scan.
 */
export async function awaitScan<Result>(
  scan: Promise<Result>,
  output: Output,
  checkpoint: () => Checkpoint,
): Promise<Result> {
  const limited = output.uncommittedBytes > 0 && Number.isFinite(output.longestOpenMs);
  if (limited && !(await endsWithin(scan, output.longestOpenMs / 2))) await commitWritten(output, checkpoint);
  return scan;
}

function endsWithin(work: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    const ended = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(ended, ended);
  });
}
