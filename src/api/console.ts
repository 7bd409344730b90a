import { fileURLToPath } from 'node:url';
import express, { type Request, type Router } from 'express';
import { isFromBrowser } from './browser-guard.ts';

/** The same from `src/api` and from `dist/api`. */
const BUILT_CONSOLE = fileURLToPath(new URL('../../dist/console', import.meta.url));

const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "font-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** Java's HTTP client asks for HTML too, and must get Connect's answer. */
function wantsConsole(request: Request): boolean {
  if (request.path === '/ui') return true;
  return request.path === '/' && request.headers.accept?.includes('text/html') === true && isFromBrowser(request);
}

/** The browser app at `/ui/`. The redirect is relative, so that it holds behind a proxy's path prefix. */
export function serveConsole(): Router {
  const files = express.static(BUILT_CONSOLE, {
    redirect: false,
    cacheControl: false,
    setHeaders(response) {
      response.appendHeader('Content-Security-Policy', CONTENT_SECURITY_POLICY);
      response.setHeader('Referrer-Policy', 'same-origin');
    },
  });
  // As a route, the redirect would make this router answer OPTIONS for `/` in the API's place.
  return express
    .Router({ caseSensitive: true })
    .use((request, response, next) => {
      if (request.method === 'GET' && wantsConsole(request)) response.redirect('ui/');
      else next();
    })
    .use('/ui', files);
}
