import type { Worker } from '../../worker/worker.ts';
import type { Forward } from '../forward.ts';
import { pathParameter, queryFlag, type Route, route } from '../route.ts';

export function warningsRoute(worker: Worker, forward: Forward): Route {
  return route('get', '/tailrace/connectors/:name/warnings', async (request, response) => {
    const name = pathParameter(request, 'name');
    // Other workers learn of a warning a moment after the one that runs the task.
    const location = queryFlag(request, 'latest', false) ? worker.locate(name) : undefined;
    if (location && 'owner' in location) return forward(location.owner, request, response);
    const warnings = await worker.warnings.list(name);
    response.json({ warnings: warnings.map(({ subject: _subject, ...shown }) => shown) });
  });
}
