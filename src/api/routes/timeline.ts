import type { Worker } from '../../worker/worker.ts';
import { pathParameter, type Route, route } from '../route.ts';

export function timelineRoute(worker: Worker): Route {
  return route('get', '/tailrace/connectors/:name/timeline', (request, response) => {
    response.json({ timeline: worker.timeline.list(pathParameter(request, 'name')) });
  });
}
