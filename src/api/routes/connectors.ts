import type { Request, Response } from 'express';
import { CREATION_FIELDS, toRawConfig, toRawPatch } from '../../config/input/raw-config.ts';
import type { TargetState } from '../../worker/config-records.ts';
import type { StoredConnector } from '../../worker/config-state.ts';
import type { Worker } from '../../worker/worker.ts';
import { objectBody, refuseUnknownFields } from '../body.ts';
import { infoEntity, statusEntity } from '../entities.ts';
import { HttpError } from '../http-error.ts';
import { pathParameter, queryValues, type Route, route } from '../route.ts';

const INITIAL_STATES = new Map<string, TargetState>([
  ['RUNNING', 'STARTED'],
  ['PAUSED', 'PAUSED'],
  ['STOPPED', 'STOPPED'],
]);

function requireSameName(name: string, config: Readonly<Record<string, string | null>>): void {
  if (typeof config.name !== 'string' || config.name.trim() === name.trim()) return;
  throw new HttpError(
    400,
    `Connector name configuration (${config.name}) doesn't match connector name in the URL (${name})`,
  );
}

function readCreation(request: Request) {
  const body = objectBody(request);
  if (body.config === undefined || body.config === null) {
    throw new HttpError(400, 'The body has no "config". Send {"name": "…", "config": {"connector.class": "…", …}}.');
  }
  refuseUnknownFields(body, CREATION_FIELDS);
  const config = toRawConfig(body.config);
  const { name: given = config.name ?? '', initial_state: state = 'RUNNING' } = toRawConfig({
    name: body.name ?? null,
    initial_state: body.initial_state ?? null,
  });
  const target = INITIAL_STATES.get(state.trim().toUpperCase());
  if (target === undefined) throw new HttpError(400, '"initial_state" must be RUNNING, PAUSED or STOPPED.');
  const name = given.trim();
  requireSameName(name, config);
  return { name, config, target };
}

function answerCreated(request: Request, response: Response, connector: StoredConnector): void {
  const origin = request.host === undefined ? '' : `${request.protocol}://${request.host}`;
  response.status(201).location(`${origin}/connectors/${encodeURIComponent(connector.name)}`);
  response.json(infoEntity(connector));
}

export function connectorRoutes({ connectors, identity }: Worker): Route[] {
  const stored = (request: Request) => connectors.get(pathParameter(request, 'name'));
  const expand = (connector: StoredConnector, parts: readonly string[]) => ({
    status: parts.includes('status')
      ? statusEntity(connector, connectors.status(connector.name), identity.version)
      : undefined,
    info: parts.includes('info') ? infoEntity(connector) : undefined,
  });
  return [
    route('get', '/connectors', (request, response) => {
      const parts = queryValues(request, 'expand');
      const all = connectors.list();
      if (parts.length === 0) response.json(all.map(({ name }) => name));
      else response.json(Object.fromEntries(all.map((connector) => [connector.name, expand(connector, parts)])));
    }),
    route('post', '/connectors', async (request, response) => {
      const { name, config, target } = readCreation(request);
      answerCreated(request, response, await connectors.create(name, config, target));
    }),
    route('get', '/connectors/:name', (request, response) => {
      response.json(infoEntity(stored(request)));
    }),
    route('delete', '/connectors/:name', async (request, response) => {
      await connectors.delete(pathParameter(request, 'name'));
      response.status(204).end();
    }),
    route('get', '/connectors/:name/config', (request, response) => {
      response.json(infoEntity(stored(request)).config);
    }),
    route('put', '/connectors/:name/config', async (request, response) => {
      const name = pathParameter(request, 'name');
      const config = toRawConfig(objectBody(request));
      requireSameName(name, config);
      const { connector, created } = await connectors.put(name, config);
      if (created) answerCreated(request, response, connector);
      else response.json(infoEntity(connector));
    }),
    route('patch', '/connectors/:name/config', async (request, response) => {
      const { name } = stored(request);
      const patch = toRawPatch(objectBody(request));
      requireSameName(name, patch);
      response.json(infoEntity(await connectors.patch(name, patch)));
    }),
    route('get', '/connectors/:name/topics', (request, response) => {
      const name = pathParameter(request, 'name');
      response.json({ [name]: { topics: connectors.topics(name) } });
    }),
    route('put', '/connectors/:name/topics/reset', async (request, response) => {
      await connectors.resetTopics(pathParameter(request, 'name'));
      response.status(202).end();
    }),
  ];
}
