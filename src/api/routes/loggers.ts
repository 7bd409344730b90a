import { LEVELS, parseLevel } from '../../worker/log-levels.ts';
import type { Worker } from '../../worker/worker.ts';
import { objectBody } from '../body.ts';
import { HttpError } from '../http-error.ts';
import { pathParameter, queryValues, type Route, route } from '../route.ts';

export function loggerRoutes(worker: Worker): Route[] {
  const { levels } = worker;
  const routes = [
    route('get', '/admin/loggers', (_request, response) => {
      response.json(Object.fromEntries(levels.all));
    }),
    route('get', '/admin/loggers/:logger', (request, response) => {
      const logger = pathParameter(request, 'logger');
      if (!levels.all.has(logger)) throw new HttpError(404, `Logger ${logger} not found.`);
      response.json(levels.all.get(logger));
    }),
    route('put', '/admin/loggers/:logger', async (request, response) => {
      const logger = pathParameter(request, 'logger');
      const { level: text } = objectBody(request);
      if (typeof text !== 'string') throw new HttpError(400, "Desired 'level' parameter was not specified in request.");
      const level = parseLevel(text);
      if (level === undefined) throw new HttpError(404, `invalid log level '${text}'. Use ${LEVELS.join(', ')}.`);
      if (!levels.hasRoomFor(logger)) throw new HttpError(400, 'Too many loggers have a level. Set a namespace.');
      if (queryValues(request, 'scope')[0]?.toLowerCase() !== 'cluster') {
        response.json(levels.set(logger, level));
        return;
      }
      await worker.ready();
      await worker.setClusterLevel(logger, level);
      response.status(204).end();
    }),
  ];
  // Debug lines are wanted most while a worker cannot start.
  return routes.map((loggerRoute) => ({ ...loggerRoute, early: true }));
}
