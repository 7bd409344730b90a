import { setTimeout as delay } from 'node:timers/promises';
import type { Request } from 'express';
import type { Health, Worker } from '../../worker/worker.ts';
import { isAnonymous } from '../authentication.ts';
import { type Route, route } from '../route.ts';

const STATUS_OF_HEALTH = { healthy: 200, starting: 503, unhealthy: 500 } as const;
const NOT_READY = 503;
/** `/health` waits for a worker that is starting, as Connect's does. A probe gives up after a second. */
const READY_PATIENCE_MS = 200;

/** The worker's own messages may name brokers, topics and the group. */
const PUBLIC_MESSAGES: Readonly<Record<Health['status'], string>> = {
  healthy: 'Worker has completed startup and is ready to handle requests.',
  starting: 'Worker is still starting up.',
  unhealthy: 'Worker is unable to handle requests.',
};
const STARTING: Health = { status: 'starting', message: PUBLIC_MESSAGES.starting };

const shownTo = (request: Request, health: Health): Health =>
  isAnonymous(request) ? { status: health.status, message: PUBLIC_MESSAGES[health.status] } : health;

/** They need no credentials, and are answered while the worker starts and while it stops. */
export function healthRoutes(worker: Worker): Route[] {
  const routes = [
    route('get', '/health', async (request, response) => {
      const health = await worker.health();
      response.status(STATUS_OF_HEALTH[health.status]).json(shownTo(request, health));
    }),
    // A restart does not bring Kafka back, and would cut short the last commits of a worker that is stopping.
    route('get', '/health/live', (_request, response) => {
      response.json({ status: 'alive' });
    }),
    route('get', '/health/ready', async (request, response) => {
      const health = await Promise.race([worker.health(), delay(READY_PATIENCE_MS, STARTING)]);
      response.status(health.status === 'healthy' ? 200 : NOT_READY).json(shownTo(request, health));
    }),
  ];
  return routes.map((it) => ({ ...it, early: true, open: true }));
}
