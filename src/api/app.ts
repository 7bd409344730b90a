import express, { type Express } from 'express';
import type { RestSettings } from '../config/worker/worker-config.ts';
import type { Log } from '../log.ts';
import type { Worker } from '../worker/worker.ts';
import { authenticate } from './authentication.ts';
import { receiveBody } from './body.ts';
import { guardHost, guardOrigin } from './browser-guard.ts';
import { serveConsole } from './console.ts';
import { forwarder } from './forward.ts';
import { answerErrors, HttpError } from './http-error.ts';
import { setResponseHeaders } from './response-headers.ts';
import type { Route } from './route.ts';
import { connectorRoutes } from './routes/connectors.ts';
import { healthRoutes } from './routes/health.ts';
import { inspectionRoutes } from './routes/inspection.ts';
import { lifecycleRoutes } from './routes/lifecycle.ts';
import { loggerRoutes } from './routes/loggers.ts';
import { metricsRoute } from './routes/metrics.ts';
import { offsetRoutes } from './routes/offsets.ts';
import { pluginRoutes } from './routes/plugins.ts';
import { serverRoutes } from './routes/server.ts';
import { skipRoute } from './routes/skip.ts';
import { taskRoutes } from './routes/tasks.ts';
import { timelineRoute } from './routes/timeline.ts';
import { verdictsRoute } from './routes/verdicts.ts';
import { verifyRoutes } from './routes/verify.ts';
import { warningsRoute } from './routes/warnings.ts';

/** The routes of `listeners`, and those of `admin.listeners`. */
export function routeTables(worker: Worker, rest: RestSettings): { main: Route[]; admin: Route[] } {
  const forward = forwarder(rest);
  const main = [
    ...serverRoutes(worker),
    ...healthRoutes(worker),
    ...connectorRoutes(worker),
    ...lifecycleRoutes(worker),
    ...offsetRoutes(worker),
    ...pluginRoutes(worker),
    ...taskRoutes(worker, forward),
    ...verifyRoutes(worker, forward),
    ...inspectionRoutes(worker, forward),
    skipRoute(worker, forward),
    verdictsRoute(worker),
    warningsRoute(worker, forward),
    timelineRoute(worker),
    metricsRoute(worker),
  ];
  const admin = loggerRoutes(worker);
  return rest.adminListeners === undefined ? { main: [...main, ...admin], admin: [] } : { main, admin };
}

function mount(app: Express, routes: readonly Route[], worker: Worker): void {
  for (const { method, path, early, open, handle } of routes) {
    // A stranger's body is not worth holding in memory.
    const readers = open ? [] : [receiveBody];
    app[method](path, ...readers, async (request, response) => {
      if (!early) await worker.ready();
      await handle(request, response);
    });
  }
  for (const path of new Set(routes.map((route) => route.path))) {
    const methods = routes.filter((route) => route.path === path).map((route) => route.method.toUpperCase());
    app.all(path, (request, response) => {
      response.setHeader('Allow', methods.join(','));
      if (request.method !== 'OPTIONS') throw new HttpError(405, 'HTTP 405 Method Not Allowed');
      response.end();
    });
  }
}

export function createApp(routes: readonly Route[], worker: Worker, rest: RestSettings, log: Log): Express {
  const app = express().disable('x-powered-by').disable('etag').enable('case sensitive routing');
  app.use((request, response, next) => {
    const { method, path } = request;
    response.on('finish', () => log.debug('Answered a request', { method, path, status: response.statusCode }));
    next();
  });
  // A preflight carries no credentials, so the guards come first.
  app.use(setResponseHeaders(rest.responseHeaders), guardHost(rest), guardOrigin(rest));
  const openPaths = routes.filter(({ open }) => open).map(({ path }) => path);
  if (rest.auth) app.use(authenticate(rest.auth, openPaths));
  // The console is of no use on a listener that has only the admin routes.
  if (routes.some(({ path }) => path === '/')) app.use(serveConsole());
  mount(app, routes, worker);
  app.use(() => {
    throw new HttpError(404, 'HTTP 404 Not Found');
  });
  return app.use(answerErrors(log));
}
