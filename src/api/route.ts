import type { Request, Response } from 'express';

export type Method = 'get' | 'post' | 'put' | 'patch' | 'delete';

/** Routes are data, so that the OpenAPI document can be held to them. */
export interface Route {
  readonly method: Method;
  /** In Express's form: `/connectors/:name`. */
  readonly path: string;
  /** It is answered while the worker is still starting. */
  readonly early?: boolean;
  /** It is answered without credentials too. Its handler asks `isAnonymous` before it tells anything. */
  readonly open?: boolean;
  handle(request: Request, response: Response): void | Promise<void>;
}

export function route(method: Method, path: string, handle: Route['handle']): Route {
  return { method, path, handle };
}

export function pathParameter(request: Request, name: string): string {
  return String(request.params[name]);
}

export function queryValues(request: Request, name: string): string[] {
  return [request.query[name] ?? []].flat().map(String);
}

/** As in Java, any text but `true` is false. */
export function queryFlag(request: Request, name: string, fallback: boolean): boolean {
  const [value] = queryValues(request, name);
  return value === undefined ? fallback : value.toLowerCase() === 'true';
}
