import type { Worker } from '../../worker/worker.ts';
import { type Route, route } from '../route.ts';

export function metricsRoute(worker: Worker): Route {
  const scrape = route('get', '/metrics', async (_request, response) => {
    const { collectMetrics } = await import('../metrics.ts');
    const registry = await collectMetrics(worker);
    response.setHeader('Content-Type', registry.contentType);
    response.end(await registry.metrics());
  });
  return { ...scrape, early: true };
}
