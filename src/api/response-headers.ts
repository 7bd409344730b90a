import type { RequestHandler } from 'express';
import type { HeaderRule } from '../config/worker/worker-config.ts';

/** Our own headers, then the rules of `response.http.headers.config`. */
export function setResponseHeaders(rules: readonly HeaderRule[]): RequestHandler {
  return (_request, response, next) => {
    response.setHeader('X-Content-Type-Options', 'nosniff');
    response.setHeader('Cache-Control', 'no-store');
    for (const { action, name, value } of rules) {
      const text = action.endsWith('Date') ? new Date(Date.now() + Number(value)).toUTCString() : value;
      if (action.startsWith('set')) response.setHeader(name, text);
      else response.append(name, text);
    }
    next();
  };
}
