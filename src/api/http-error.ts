import type { ErrorRequestHandler } from 'express';
import { describeError, TailraceError } from '../errors.ts';
import type { Log } from '../log.ts';
import { Refusal, type RefusalKind } from '../worker/refusal.ts';

export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const STATUS_OF_REFUSAL: Record<RefusalKind, number> = {
  invalid: 400,
  forbidden: 403,
  missing: 404,
  conflict: 409,
  unavailable: 503,
};

/** The errors, by name, that are the request's fault. */
const BAD_REQUESTS = new Set([
  'InvalidConfigError',
  'InvalidOffsetError',
  'MalformedInputError',
  'PatternError',
  'RecordTooLargeError',
  'SnapshotCommandError',
  'VerifyRequestError',
]);

function toHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof Refusal) return new HttpError(STATUS_OF_REFUSAL[error.kind], error.message);
  if (error instanceof URIError) return new HttpError(400, 'The path is not well percent-encoded.');
  if (!(error instanceof TailraceError)) return new HttpError(500, "Unexpected error; see the worker's log.");
  const conflicts = error.name === 'VerifyConflictError';
  if (!conflicts && !BAD_REQUESTS.has(error.name)) return new HttpError(500, describeError(error));
  return new HttpError(conflicts ? 409 : 400, [error.message, error.remedy ?? []].flat().join(' '));
}

/** Answers with Connect's error body. */
export function answerErrors(log: Log): ErrorRequestHandler {
  return (error: unknown, request, response, _next) => {
    const { status, message } = toHttpError(error);
    if (status === 500) log.error(describeError(error), { method: request.method, path: request.path });
    if (response.headersSent) response.destroy();
    else response.status(status).json({ error_code: status, message });
  };
}
