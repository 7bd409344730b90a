import { randomUUID } from 'node:crypto';
import type { Request } from 'express';
import { isJsonObject } from '../../config/input/json.ts';
import { compilePattern } from '../../config/pattern.ts';
import type { SnapshotCommand, Task } from '../../connector/task.ts';
import { SAMPLE_INTERVAL_MS } from '../../worker/rate-history.ts';
import type { Worker } from '../../worker/worker.ts';
import { objectBody, optionalObjectBody, refuseUnknownFields } from '../body.ts';
import type { Forward } from '../forward.ts';
import { HttpError } from '../http-error.ts';
import { pathParameter, queryValues, type Route, route } from '../route.ts';

const isText = (value: unknown): value is string => typeof value === 'string' && value.trim() !== '';

export const noRunningTask = (name: string): HttpError =>
  new HttpError(409, `Connector ${name} has no running task. Resume or restart it, then try again.`);

function checkedPattern(source: string): string {
  compilePattern(source, { ignoreCase: true });
  return source;
}

export function readTables(tables: unknown): string[] {
  if (Array.isArray(tables) && tables.length > 0 && tables.every(isText)) return tables.map(checkedPattern);
  throw new HttpError(400, '"tables" must list regexes over db.table, as in {"tables": ["shop.orders"]}.');
}

function readFilter(filter: unknown): { table: string; where: string } {
  if (!isJsonObject(filter) || !isText(filter.table) || !isText(filter.where)) {
    throw new HttpError(400, 'Each of "filters" must be like {"table": "shop.orders", "where": "id > 100"}.');
  }
  refuseUnknownFields(filter, ['table', 'where']);
  return { table: checkedPattern(filter.table), where: filter.where };
}

function readStart(request: Request): SnapshotCommand {
  const body = objectBody(request);
  refuseUnknownFields(body, ['tables', 'filters', 'id']);
  const { tables, filters = [], id = randomUUID() } = body;
  if (!isText(id)) throw new HttpError(400, '"id" must be text.');
  return { kind: 'start', id, tables: readTables(tables), filters: [filters].flat().map(readFilter) };
}

function readStop(request: Request): SnapshotCommand {
  const body = optionalObjectBody(request);
  refuseUnknownFields(body, ['tables']);
  return { kind: 'stop', tables: body.tables === undefined ? [] : readTables(body.tables) };
}

function readSince(request: Request): number {
  const [since = '0'] = queryValues(request, 'since');
  if (/^\d+$/.test(since)) return Number(since);
  throw new HttpError(400, '"since" must be a time in milliseconds since the epoch.');
}

/** What only the running task knows or can do. Other workers pass these on to its owner. */
export function taskRoutes(worker: Worker, forward: Forward): Route[] {
  const nameOf = (request: Request) => worker.connectors.get(pathParameter(request, 'name')).name;
  /** A snapshot can be stopped even if its task cannot run, since it may be what fails the task. */
  const obey = async (name: string, task: Task | undefined, command: SnapshotCommand): Promise<readonly string[]> => {
    const stopsStored = command.kind === 'stop' && task?.progress().capture === undefined;
    const stopped = stopsStored ? await worker.offsets.stopSnapshots(name, command.tables, task !== undefined) : [];
    if (stopped.length > 0) return stopped;
    if (task === undefined) throw noRunningTask(name);
    return task.snapshot(command);
  };
  const commandRoute = (method: 'post' | 'put', path: string, read: (request: Request) => SnapshotCommand) =>
    route(method, `/tailrace/connectors/:name/${path}`, async (request, response) => {
      const name = nameOf(request);
      const command = read(request);
      const location = worker.locate(name);
      if (location && 'owner' in location) return forward(location.owner, request, response);
      const tables = await obey(name, location?.task, command);
      response.status(202).json({ id: command.kind === 'start' ? command.id : undefined, tables });
    });
  return [
    route('get', '/tailrace/connectors/:name/progress', async (request, response) => {
      const name = nameOf(request);
      const location = worker.locate(name);
      if (location && 'owner' in location) return forward(location.owner, request, response);
      const { workerId, connector, task } = worker.connectors.status(name);
      const { state, trace } = task ?? connector;
      const skippable = worker.skips.skippable(name) ?? null;
      response.json({
        name,
        worker_id: workerId,
        state,
        trace,
        skippable,
        health: worker.connectorHealth.figures(name),
        progress: location?.task.progress() ?? null,
      });
    }),
    route('get', '/tailrace/connectors/:name/history', async (request, response) => {
      const name = nameOf(request);
      const since = readSince(request);
      const location = worker.locate(name);
      if (location && 'owner' in location) return forward(location.owner, request, response);
      const { workerId } = worker.connectors.status(name);
      const samples = worker.connectorHealth.history(name, since);
      response.json({ name, worker_id: workerId, intervalMs: SAMPLE_INTERVAL_MS, samples });
    }),
    commandRoute('post', 'snapshot', readStart),
    commandRoute('put', 'snapshot/pause', () => ({ kind: 'pause' })),
    commandRoute('put', 'snapshot/resume', () => ({ kind: 'resume' })),
    commandRoute('put', 'snapshot/stop', readStop),
  ];
}
