import type { Request } from 'express';
import type { Worker } from '../../worker/worker.ts';
import { optionalObjectBody, refuseUnknownFields } from '../body.ts';
import type { Forward } from '../forward.ts';
import { HttpError } from '../http-error.ts';
import { pathParameter, type Route, route } from '../route.ts';

function readPosition(request: Request): string | undefined {
  const body = optionalObjectBody(request);
  refuseUnknownFields(body, ['position']);
  const { position } = body;
  if (position === undefined || (typeof position === 'string' && position !== '')) return position;
  throw new HttpError(400, '"position" must be the text that the error gives, such as "mysql-bin.000003:1547".');
}

export function skipRoute(worker: Worker, forward: Forward): Route {
  return route('post', '/tailrace/connectors/:name/skip', async (request, response) => {
    const { name } = worker.connectors.get(pathParameter(request, 'name'));
    const position = readPosition(request);
    const location = worker.locate(name);
    if (location && 'owner' in location) return forward(location.owner, request, response);
    response.status(202).json({ name, ...(await worker.skips.accept(name, position)) });
  });
}
