import type { Worker } from '../../worker/worker.ts';
import { pathParameter, type Route, route } from '../route.ts';

export function warningsRoute(worker: Worker): Route {
  return route('get', '/tailrace/connectors/:name/warnings', async (request, response) => {
    const warnings = await worker.warnings.list(pathParameter(request, 'name'));
    response.json({ warnings: warnings.map(({ subject: _subject, ...shown }) => shown) });
  });
}
