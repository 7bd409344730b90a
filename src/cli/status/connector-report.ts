import { suggest } from '../../config/options/suggestion.ts';
import type { TaskProgress } from '../../connector/task.ts';
import { TailraceError } from '../../errors.ts';
import type { HealthFigures } from '../../worker/health-figures.ts';
import { connectorPath, type WorkerClient, WorkerError } from '../worker-client.ts';
import { fetchVerdicts, type VerdictReport } from './verdict-lines.ts';
import { fetchWarnings, type WarningReport } from './warning-lines.ts';

const REQUESTS_AT_ONCE = 8;
const NOT_FOUND = 404;

/** The answer of `GET /tailrace/connectors/{name}/progress`. */
export interface ConnectorReport {
  readonly name: string;
  readonly worker_id: string;
  readonly state: string;
  readonly trace?: string;
  /** Absent if the connector's worker cannot be reached, or is of the first release. */
  readonly health?: HealthFigures;
  readonly progress: TaskProgress | null;
}

interface Condition {
  readonly state: string;
  readonly worker_id: string;
  readonly trace?: string;
}

type Statuses = Record<string, { readonly status: { readonly connector: Condition; readonly tasks: Condition[] } }>;

export function healthOf({ health, progress }: ConnectorReport): HealthFigures {
  return health ?? { lagMs: progress?.capture?.lagMs };
}

/** Failed, retrying, or without a worker. A connector that a person has paused or stopped is as it should be. */
export function isTroubled({ state, trace }: ConnectorReport): boolean {
  return state === 'FAILED' || state === 'UNASSIGNED' || Boolean(trace);
}

/** Its task is yet to capture, or to fail at that. */
export function isStarting({ state, trace, progress }: ConnectorReport): boolean {
  return !trace && (state === 'UNASSIGNED' || state === 'RESTARTING' || (state === 'RUNNING' && !progress?.capture));
}

/** Of the named connectors, or else of all, by name. */
export async function fetchReports(client: WorkerClient, wanted: readonly string[]): Promise<ConnectorReport[]> {
  const statuses = await client.get<Statuses>('/connectors?expand=status');
  const known = Object.keys(statuses).sort();
  const missing = wanted.find((name) => !known.includes(name));
  if (missing !== undefined) {
    const near = suggest(missing, known);
    throw new TailraceError('UnknownConnectorError', `${client.url} has no connector "${missing}".`, {
      remedy: near === undefined ? '`tailrace list` names those that it has.' : `Did you mean "${near}"?`,
    });
  }
  return inBatches(wanted.length > 0 ? wanted : known, (name) => fetchReport(client, name, statuses));
}

export function withWarnings<Report extends { readonly name: string }>(
  client: WorkerClient,
  reports: readonly Report[],
): Promise<(Report & WarningReport)[]> {
  return inBatches(reports, async (report) => ({ ...report, ...(await fetchWarnings(client, report.name)) }));
}

export function withVerdicts<Report extends { readonly name: string }>(
  client: WorkerClient,
  reports: readonly Report[],
): Promise<(Report & VerdictReport)[]> {
  return inBatches(reports, async (report) => ({ ...report, ...(await fetchVerdicts(client, report.name)) }));
}

async function inBatches<Item, Answer>(
  items: readonly Item[],
  ask: (item: Item) => Promise<Answer>,
): Promise<Answer[]> {
  const answers: Answer[] = [];
  for (let at = 0; at < items.length; at += REQUESTS_AT_ONCE) {
    answers.push(...(await Promise.all(items.slice(at, at + REQUESTS_AT_ONCE).map(ask))));
  }
  return answers;
}

/** Only a connector's owner knows its progress. One that cannot be reached must not hide the other connectors. */
async function fetchReport(client: WorkerClient, name: string, statuses: Statuses): Promise<ConnectorReport> {
  try {
    return await client.get<ConnectorReport>(`/tailrace${connectorPath(name)}/progress`);
  } catch (error) {
    if (!(error instanceof WorkerError)) throw error;
    const { connector, tasks } = statuses[name]!.status;
    const { state, worker_id, trace } = tasks[0] ?? connector;
    return { name, worker_id, state, trace: error.status === NOT_FOUND ? trace : error.message, progress: null };
  }
}
