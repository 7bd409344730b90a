import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { Request, RequestHandler } from 'express';
import type { RestSettings } from '../config/worker/worker-config.ts';
import { isLoopback } from './addresses.ts';
import { HttpError } from './http-error.ts';

const SAFE_METHODS = ['GET', 'HEAD'];

/** Node's own fetch sends `Sec-Fetch-Mode`, and PowerShell calls itself Mozilla: neither is a browser. */
export function isFromBrowser({ headers }: Request): boolean {
  const agent = headers['user-agent'] ?? '';
  if (agent.startsWith('Mozilla/') && !agent.includes('PowerShell')) return true;
  return ['origin', 'referer', 'sec-fetch-site'].some((header) => header in headers);
}

/**
 * Against DNS rebinding, by which a page reaches the worker under the page's own name. Other clients come under any
 * service name or alias, as they do to Connect. With authentication on, such a page has no credentials to send.
 */
export function guardHost(rest: RestSettings): RequestHandler {
  const listeners = [...rest.listeners, ...(rest.adminListeners ?? [])];
  const own = [hostname(), rest.advertised.host, ...listeners.map((listener) => listener.host)];
  const names = new Set([...own.map((name) => name?.toLowerCase()), ...rest.allowedHosts]);
  const isOpen = rest.auth !== undefined || names.has('*');
  const isPrivate = listeners.every((listener) => isLoopback(listener.host));
  return (request, _response, next) => {
    const host = (request.hostname ?? 'localhost').toLowerCase().replace(/^\[|\]$|\.$/g, '');
    const isKnown = names.has(host) || isIP(host) !== 0 || isLoopback(host);
    if (isOpen || isKnown || !(isPrivate || isFromBrowser(request))) return next();
    throw new HttpError(403, `This worker does not answer to the name "${host}". Add it to rest.allowed.hosts.`);
  };
}

function isCrossOrigin({ headers, method }: Request): boolean {
  const site = headers['sec-fetch-site'];
  // The browser's own word also holds behind a proxy that rewrites `Host`.
  if (site === 'same-origin') return false;
  if (headers.origin === undefined) return site !== undefined && !SAFE_METHODS.includes(method);
  return site !== undefined || headers.origin.toLowerCase().replace(/^https?:\/\//, '') !== headers.host?.toLowerCase();
}

/** CORS alone hides only the answer from another origin's page; a form would still have its effect. So refuse it. */
export function guardOrigin({ allowedOrigins, allowedMethods }: RestSettings): RequestHandler {
  return (request, response, next) => {
    if (allowedOrigins.length > 0) response.vary('Origin');
    if (!isCrossOrigin(request)) return next();
    const { origin } = request.headers;
    if (origin === undefined || !(allowedOrigins.includes('*') || allowedOrigins.includes(origin))) {
      throw new HttpError(403, 'A page on another origin may not call this API. See access.control.allow.origin.');
    }
    const intended = request.method === 'OPTIONS' ? request.headers['access-control-request-method'] : undefined;
    if (!allowedMethods.includes(intended ?? request.method)) {
      throw new HttpError(403, 'A page on another origin may not use this method. See access.control.allow.methods.');
    }
    response.setHeader('Access-Control-Allow-Origin', origin);
    // Only a named origin may use the credentials that the browser remembers.
    if (allowedOrigins.includes(origin)) response.setHeader('Access-Control-Allow-Credentials', 'true');
    if (intended === undefined) return next();
    response.setHeader('Access-Control-Allow-Methods', allowedMethods.join(','));
    response.setHeader('Access-Control-Allow-Headers', 'Accept,Authorization,Content-Type,X-Requested-With');
    response.status(204).end();
  };
}
