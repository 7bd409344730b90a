import type { Worker } from '../../worker/worker.ts';
import { pathParameter, type Route, route } from '../route.ts';

export function verdictsRoute(worker: Worker): Route {
  return route('get', '/tailrace/connectors/:name/verdicts', async (request, response) => {
    response.json(await worker.warnings.verdicts(pathParameter(request, 'name')));
  });
}
