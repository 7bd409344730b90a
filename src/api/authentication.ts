import { createHash, timingSafeEqual } from 'node:crypto';
import type { Request, RequestHandler } from 'express';
import type { Listener, RestAuth, RestSettings } from '../config/worker/worker-config.ts';
import { isLoopback } from './addresses.ts';
import { HttpError } from './http-error.ts';

/** Digests have one length, so comparing them reveals not even a secret's length. */
const digest = (scheme: string, secret: string | Buffer): Buffer =>
  createHash('sha256').update(`${scheme} `).update(secret).digest();

function digestOfHeader(header: string): Buffer {
  const [, name = '', credentials = ''] = /^(\w+) +(.*)$/.exec(header) ?? [];
  const scheme = name.toLowerCase();
  return digest(scheme, Buffer.from(credentials, scheme === 'basic' ? 'base64' : 'latin1'));
}

const anonymous = new WeakSet<Request>();

/** The worker asks for credentials, and the request was let in without the right ones. */
export const isAnonymous = (request: Request): boolean => anonymous.has(request);

/** `openPaths` may be read by anyone. */
export function authenticate({ users, tokens }: RestAuth, openPaths: readonly string[]): RequestHandler {
  const accepted = [
    ...users.map(({ username, password }) => digest('basic', `${username}:${password}`)),
    ...tokens.map((token) => digest('bearer', token)),
  ];
  const challenges = [
    ...(users.length > 0 ? ['Basic realm="Tailrace", charset="UTF-8"'] : []),
    ...(tokens.length > 0 ? ['Bearer realm="Tailrace"'] : []),
  ];
  return (request, response, next) => {
    const offered = digestOfHeader(request.headers.authorization ?? '');
    if (accepted.filter((secret) => timingSafeEqual(secret, offered)).length > 0) return next();
    if ((request.method === 'GET' || request.method === 'HEAD') && openPaths.includes(request.path)) {
      anonymous.add(request);
      return next();
    }
    response.setHeader('WWW-Authenticate', challenges);
    throw new HttpError(401, 'User cannot access the resource.');
  };
}

/** What to say of a listener, bound to `address`, that lets strangers in. */
export function exposureWarning(address: string, { tls }: Listener, { auth }: RestSettings): string | undefined {
  if (isLoopback(address) || auth !== undefined || tls?.clientAuth === 'required') return undefined;
  return (
    'is open beyond this machine without authentication: whoever reaches it can create and delete connectors. ' +
    'Set rest.auth.basic.users or rest.auth.bearer.tokens, or listen on 127.0.0.1.'
  );
}
