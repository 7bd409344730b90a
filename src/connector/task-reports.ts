import type { Capture } from '../capture/capture.ts';
import type { SnapshotEvent } from '../capture/observer.ts';
import type { Resumption } from '../capture/state.ts';
import { NO_ROUTE } from '../format/record-format.ts';
import { isChosenRoute } from '../format/table-records.ts';
import { formatPosition } from '../mysql/binlog/position.ts';
import { addressOf } from '../mysql/connection-settings.ts';
import { nameList } from '../mysql/finding.ts';
import { qualifiedName } from '../schema/table.ts';
import type { TaskHost } from './task.ts';
import type { TaskContext } from './task-context.ts';

type Context = Pick<TaskContext, 'config' | 'host'>;

const ROUTES_POLL_MS = 1000;
/** The steps of single tables are left out, since there may be thousands. */
const SNAPSHOT_STEPS: Partial<Record<SnapshotEvent['type'], string>> = {
  STARTED: 'has begun',
  PAUSED: 'was paused',
  RESUMED: 'was resumed',
  COMPLETED: 'has ended',
  ABORTED: 'was stopped',
};

const topicOf = (route: string): string => (isChosenRoute(route) ? `the topics of the routing rule ${route}` : route);

export function reportSnapshot(host: TaskHost, { type, command, tables }: SnapshotEvent): void {
  const step = SNAPSHOT_STEPS[type];
  if (step === undefined) return;
  const names = tables.map(qualifiedName);
  const snapshot = command === undefined ? 'The initial snapshot' : `The snapshot "${command}"`;
  const message = `${snapshot} ${step}${names.length > 0 ? `: ${nameList(names)}` : ''}.`;
  host.onEvent({ kind: 'snapshot', message, table: names.length === 1 ? names[0] : undefined });
}

/** Tells the worker if the capture goes on with another server, and what it writes where, until the capture ends. */
export function reportCapture(
  context: Context,
  capture: Capture,
  server: string,
  resumed: Resumption | undefined,
): void {
  const { config, host } = context;
  const earlier = resumed?.state?.server ?? resumed?.mark?.server ?? server;
  if (resumed !== undefined && earlier !== server) {
    const from = `server ${earlier} at ${formatPosition(resumed.position)}`;
    const message = `The task has left ${from}, and goes on with server ${server} at ${addressOf(config.connection)}.`;
    host.onEvent({ kind: 'failover', message });
  }

  const { routes } = capture.tables;
  let reported: number | undefined;
  const report = (): void => {
    if (routes.version === reported) return;
    reported = routes.version;
    const written = routes.stored.filter((it) => it.route !== NO_ROUTE && config.capture.captures(it));
    host.onOutputs({ server, tables: written.map((it) => ({ table: qualifiedName(it), topic: topicOf(it.route) })) });
  };
  report();
  const { signal } = capture.sequencer;
  if (signal.aborted) return;
  const timer = setInterval(report, ROUTES_POLL_MS).unref();
  signal.addEventListener('abort', () => clearInterval(timer));
}
