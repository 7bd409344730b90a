import { fileURLToPath } from 'node:url';
import express, { type Router } from 'express';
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

/** The browser app at `/ui/`. Redirects are relative, so that they hold behind a proxy's path prefix. */
export function serveConsole(): Router {
  return express
    .Router({ strict: true, caseSensitive: true })
    .get('/', (request, response, next) => {
      // Java's HTTP client asks for HTML too, and must get Connect's answer.
      if (request.headers.accept?.includes('text/html') && isFromBrowser(request)) response.redirect('ui/');
      else next();
    })
    .get('/ui', (_request, response) => response.redirect('ui/'))
    .use(
      '/ui',
      express.static(BUILT_CONSOLE, {
        redirect: false,
        cacheControl: false,
        setHeaders(response) {
          response.appendHeader('Content-Security-Policy', CONTENT_SECURITY_POLICY);
          response.setHeader('Referrer-Policy', 'same-origin');
        },
      }),
    );
}
