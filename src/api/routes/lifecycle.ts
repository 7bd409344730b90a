import type { Request } from 'express';
import type { TargetState } from '../../worker/config-records.ts';
import type { Worker } from '../../worker/worker.ts';
import { statusEntity, taskEntities } from '../entities.ts';
import { HttpError } from '../http-error.ts';
import { pathParameter, queryFlag, type Route, route } from '../route.ts';

export function lifecycleRoutes({ connectors, identity }: Worker): Route[] {
  const nameOf = (request: Request) => pathParameter(request, 'name');
  const status = (name: string) => statusEntity(connectors.get(name), connectors.status(name), identity.version);
  const taskStatus = (request: Request) => {
    const number = pathParameter(request, 'task');
    const task = status(nameOf(request)).tasks.find(({ id }) => String(id) === number);
    if (task === undefined) throw new HttpError(404, `No status found for task ${nameOf(request)}-${number}`);
    return task;
  };
  const targetRoute = (verb: string, target: TargetState, code: number) =>
    route('put', `/connectors/:name/${verb}`, async (request, response) => {
      await connectors.setTarget(nameOf(request), target);
      response.status(code).end();
    });
  return [
    route('get', '/connectors/:name/status', (request, response) => {
      response.json(status(nameOf(request)));
    }),
    targetRoute('pause', 'PAUSED', 202),
    targetRoute('resume', 'STARTED', 202),
    targetRoute('stop', 'STOPPED', 204),
    route('post', '/connectors/:name/restart', async (request, response) => {
      const stored = connectors.get(nameOf(request));
      const includeTasks = queryFlag(request, 'includeTasks', false);
      const onlyFailed = queryFlag(request, 'onlyFailed', false);
      const restarting = await connectors.restart(stored.name, { includeTasks, onlyFailed });
      if (includeTasks || onlyFailed) response.status(202).json(statusEntity(stored, restarting, identity.version));
      else response.status(204).end();
    }),
    route('get', '/connectors/:name/tasks', (request, response) => {
      response.json(taskEntities(connectors.get(nameOf(request))));
    }),
    route('get', '/connectors/:name/tasks-config', (request, response) => {
      const tasks = taskEntities(connectors.get(nameOf(request)));
      response.json(Object.fromEntries(tasks.map(({ id, config }) => [`${id.connector}-${id.task}`, config])));
    }),
    route('get', '/connectors/:name/tasks/:task/status', (request, response) => {
      response.json(taskStatus(request));
    }),
    route('post', '/connectors/:name/tasks/:task/restart', async (request, response) => {
      taskStatus(request);
      await connectors.restart(nameOf(request), { includeTasks: true, onlyFailed: false });
      response.status(204).end();
    }),
  ];
}
