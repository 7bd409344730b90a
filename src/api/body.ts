import express, { type Request, type RequestHandler } from 'express';
import { decodeJson, isJsonObject, type JsonObject } from '../config/input/json.ts';
import { MAX_INPUT_BYTES } from '../config/input/text.ts';
import { HttpError } from './http-error.ts';

const JSON_TYPE = /^application\/(?:[\w.-]+\+)?json\s*(?:;|$)/i;

const readBytes = express.raw({ type: () => true, limit: MAX_INPUT_BYTES });

const tooLarge = () => new HttpError(413, `The request body is larger than the limit of ${MAX_INPUT_BYTES} bytes.`);

/** Leaves the body's bytes in `request.body`. */
export const receiveBody: RequestHandler = (request, response, next) => {
  // The parser would first wait for all of a body that it has already refused.
  if (Number(request.headers['content-length']) > MAX_INPUT_BYTES) throw tooLarge();
  readBytes(request, response, (error?: unknown) => {
    if (error === undefined) return next();
    const { status = 400, message } = error as Error & { status?: number };
    next(status === 413 ? tooLarge() : new HttpError(status, `Cannot read the request body: ${message}.`));
  });
};

export function bodyBytes(request: Request): Buffer {
  return Buffer.isBuffer(request.body) ? request.body : Buffer.alloc(0);
}

export function objectBody(request: Request): JsonObject {
  const bytes = bodyBytes(request);
  if (bytes.length === 0) throw new HttpError(400, 'The request has no body. Send a JSON object.');
  if (!JSON_TYPE.test(request.headers['content-type'] ?? 'application/json')) {
    throw new HttpError(415, "HTTP 415 Unsupported Media Type. Send the header 'Content-Type: application/json'.");
  }
  const json = decodeJson(bytes);
  if (!isJsonObject(json)) throw new HttpError(400, 'The request body is not a JSON object.');
  return json;
}

/** For a request all of whose fields are optional. */
export function optionalObjectBody(request: Request): JsonObject {
  return bodyBytes(request).length === 0 ? {} : objectBody(request);
}

export function refuseUnknownFields(body: JsonObject, known: readonly string[]): void {
  const unknown = Object.keys(body).find((field) => !known.includes(field));
  if (unknown === undefined) return;
  const fields = known.map((field) => `"${field}"`).join(', ');
  throw new HttpError(400, `Unrecognized field ${JSON.stringify(unknown.slice(0, 200))}. The fields are ${fields}.`);
}
