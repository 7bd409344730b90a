import type { Request } from 'express';
import type { Verification, VerifyRequest } from '../../connector/verify/report.ts';
import type { Verifications } from '../../connector/verify/verifications.ts';
import type { Worker } from '../../worker/worker.ts';
import { optionalObjectBody, refuseUnknownFields } from '../body.ts';
import type { Forward } from '../forward.ts';
import { HttpError } from '../http-error.ts';
import { type Method, pathParameter, type Route, route } from '../route.ts';
import { noRunningTask, readTables } from './tasks.ts';

type Action = (verifications: Verifications) => Promise<Verification> | Verification | undefined;

function readRequest(request: Request): VerifyRequest {
  const body = optionalObjectBody(request);
  refuseUnknownFields(body, ['tables', 'repair', 'accept']);
  const { tables, repair = false, accept = false } = body;
  if (typeof repair !== 'boolean') throw new HttpError(400, '"repair" must be true or false.');
  if (typeof accept !== 'boolean') throw new HttpError(400, '"accept" must be true or false.');
  return { tables: tables === undefined ? [] : readTables(tables), repair, accept };
}

/** A verification runs inside the task, so other workers pass these on to its owner. */
export function verifyRoutes(worker: Worker, forward: Forward): Route[] {
  const verifyRoute = (method: Method, read: (request: Request) => Action) =>
    route(method, '/tailrace/connectors/:name/verify', async (request, response) => {
      const { name } = worker.connectors.get(pathParameter(request, 'name'));
      const act = read(request);
      const location = worker.locate(name);
      if (location && 'owner' in location) return forward(location.owner, request, response);
      const verification = location && (await act(location.task.verifications));
      if (verification !== undefined) response.status(method === 'post' ? 202 : 200).json(verification);
      else if (method !== 'post') throw new HttpError(404, `The task of connector ${name} has no verification.`);
      else throw noRunningTask(name);
    });
  return [
    verifyRoute('post', (request) => {
      const asked = readRequest(request);
      return (verifications) => verifications.start(asked);
    }),
    verifyRoute('get', () => (verifications) => verifications.latest()),
    verifyRoute('delete', () => (verifications) => verifications.cancel()),
  ];
}
