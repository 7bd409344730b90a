import type { Request } from 'express';
import { isJsonObject } from '../../config/input/json.ts';
import { CREATION_FIELDS, toRawConfig } from '../../config/input/raw-config.ts';
import { InvalidConfigError } from '../../config/problem.ts';
import { describeError, isRetriable, TailraceError } from '../../errors.ts';
import { Refusal } from '../../worker/refusal.ts';
import type { Worker } from '../../worker/worker.ts';
import { objectBody, refuseUnknownFields } from '../body.ts';
import type { Forward } from '../forward.ts';
import { HttpError } from '../http-error.ts';
import { pathParameter, queryValues, type Route, route } from '../route.ts';

const DEFAULT_RECORDS = 20;
const MOST_RECORDS = 100;

/** The body is that of `POST /connectors`, so a file of one serves for the other. */
function readConfig(request: Request, otherFields: readonly string[] = []) {
  const body = objectBody(request);
  if (!isJsonObject(body.config))
    throw new HttpError(400, 'Send {"name": "…", "config": {"connector.class": "…", …}}.');
  refuseUnknownFields(body, [...CREATION_FIELDS, ...otherFields]);
  return { body, config: { ...toRawConfig(body.config), ...toRawConfig({ name: body.name ?? null }) } };
}

function readCount(request: Request, name: string, least: number, fallback: number): number {
  const count = Number(queryValues(request, name)[0] ?? fallback);
  if (Number.isInteger(count) && count >= least && count <= MOST_RECORDS) return count;
  throw new HttpError(400, `"${name}" must be a whole number from ${least} to ${MOST_RECORDS}.`);
}

/** What another server answers to a person's config is no fault of this worker's. */
async function relayed<Answer>(answer: Promise<Answer>): Promise<Answer> {
  try {
    return await answer;
  } catch (error) {
    if (!(error instanceof TailraceError) || error instanceof Refusal || error instanceof InvalidConfigError)
      throw error;
    throw new HttpError(isRetriable(error) ? 502 : 400, describeError(error));
  }
}

export function inspectionRoutes(worker: Worker, forward: Forward): Route[] {
  const { admission, inspector } = worker;
  return [
    route('post', '/tailrace/check', async (request, response) => {
      response.json(await admission.check(readConfig(request).config));
    }),
    route('post', '/tailrace/catalog', async (request, response) => {
      response.json(await relayed(inspector.catalog(readConfig(request).config)));
    }),
    route('post', '/tailrace/preview', async (request, response) => {
      const { body, config } = readConfig(request, ['database', 'table']);
      const { database, table } = body;
      if (typeof database !== 'string' || typeof table !== 'string') {
        throw new HttpError(400, 'Name the table beside the config, as in "database": "shop", "table": "orders".');
      }
      response.json(await relayed(inspector.preview(config, { database, name: table })));
    }),
    route('get', '/tailrace/connectors/:name/records', async (request, response) => {
      const { name } = worker.connectors.get(pathParameter(request, 'name'));
      const location = worker.locate(name);
      // The task is the first to know of DDL, which makes the remembered types wrong.
      if (location && 'owner' in location) return forward(location.owner, request, response);
      const query = {
        topics: queryValues(request, 'topic'),
        limit: readCount(request, 'limit', 1, DEFAULT_RECORDS),
        reads: readCount(request, 'reads', 0, MOST_RECORDS),
        schemaChanges: location?.task.progress().schemaChanges ?? [],
      };
      response.json(await relayed(inspector.records(name, query)));
    }),
  ];
}
