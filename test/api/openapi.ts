import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect } from 'vitest';
import { startDaemon } from '../support/daemon.ts';

export const openapi = JSON.parse(readFileSync(new URL('../../schemas/openapi.json', import.meta.url), 'utf8'));

/** The statuses that the document's `default` answer stands for. */
const ON_ANY_ROUTE = [401, 403, 409, 413, 415, 500, 503];

const ajv = new Ajv2020({ strict: false, allErrors: true }).addSchema({ components: openapi.components }, 'openapi');
const validators = new Map();

function problemsOf(schema, value) {
  if (!validators.has(schema)) {
    validators.set(schema, ajv.compile(JSON.parse(JSON.stringify(schema).replaceAll('"#/', '"openapi#/'))));
  }
  const validate = validators.get(schema);
  return validate(value) ? [] : validate.errors.map((error) => JSON.stringify(error));
}

function operationOf(method, url) {
  const path = url.replace(/\?.*/, '').replace(/(?<=.)\/$/, '');
  const fits = (template) => new RegExp(`^${template.replace(/{\w+}/g, '[^/]+')}$`).test(path);
  return openapi.paths[Object.keys(openapi.paths).find(fits)]?.[method.toLowerCase()];
}

/** How an answer differs from what the document promises. */
export function departures(method, url, { status, text, body, headers }) {
  const responses = operationOf(method, url)?.responses;
  if (responses === undefined) return [404, 405].includes(status) ? [] : ['the route is not documented'];
  const listed = responses[status] ?? (ON_ANY_ROUTE.includes(status) ? responses.default : undefined);
  if (listed === undefined) return [`status ${status} is not documented`];
  const { content } = listed.$ref ? openapi.components.responses[listed.$ref.split('/').at(-1)] : listed;
  if (content === undefined) return text === '' ? [] : ['it has a body'];
  const media = content[headers.get('content-type')?.split(';')[0]];
  return media ? problemsOf(media.schema, body) : ['its content type is not documented'];
}

/** A daemon whose every answer is held to the OpenAPI document. */
export async function startDocumentedDaemon(options = {}) {
  const daemon = await startDaemon(options);
  const request = daemon.rest.request.bind(daemon.rest);
  daemon.rest.request = async (method, url, ...rest) => {
    const answer = await request(method, url, ...rest);
    expect(departures(method, url, answer), `${method} ${url}: ${answer.text.slice(0, 500)}`).toEqual([]);
    return answer;
  };
  return daemon;
}
