import { toRawConfig } from '../../config/input/raw-config.ts';
import { keyInfos, validationReport } from '../../config/key-info.ts';
import { connectorClassOf, findPlugin, PLUGINS } from '../../config/plugins.ts';
import type { Worker } from '../../worker/worker.ts';
import { objectBody } from '../body.ts';
import { HttpError } from '../http-error.ts';
import { pathParameter, queryFlag, queryValues, type Route, route } from '../route.ts';

export function pluginRoutes({ admission, identity: { version } }: Worker): Route[] {
  return [
    route('get', '/connector-plugins', (request, response) => {
      const connectorsOnly = queryFlag(request, 'connectorsOnly', true);
      const plugins = PLUGINS.filter(({ type }) => type === 'source' || !connectorsOnly);
      response.json(plugins.map((plugin) => ({ class: plugin.class, type: plugin.type, version })));
    }),
    route('get', '/connector-plugins/:plugin/config', (request, response) => {
      const name = pathParameter(request, 'plugin');
      const plugin = findPlugin(name);
      if (plugin === undefined) throw new HttpError(404, `Unknown plugin ${name}.`);
      if (queryValues(request, 'version').some((wanted) => wanted !== 'latest' && wanted !== version)) {
        throw new HttpError(400, `The only version of ${plugin.class} is ${version}.`);
      }
      response.json(keyInfos(plugin));
    }),
    route('put', '/connector-plugins/:plugin/config/validate', async (request, response) => {
      const name = pathParameter(request, 'plugin');
      const config = toRawConfig(objectBody(request));
      const included = connectorClassOf(config);
      if (included === undefined) throw new HttpError(400, 'Connector config contains no connector type');
      const plugin = findPlugin(included);
      if (plugin?.type !== 'source') {
        const known = PLUGINS.filter(({ type }) => type === 'source').map((source) => source.class);
        throw new HttpError(400, `Unknown connector class ${included}. The classes are ${known.join(', ')}.`);
      }
      if (findPlugin(name) !== plugin) {
        throw new HttpError(400, `Included connector type ${included} does not match request type ${name}`);
      }
      response.json(validationReport(plugin, config, await admission.validate(config)));
    }),
  ];
}
