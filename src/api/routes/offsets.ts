import { isJsonObject, type JsonObject } from '../../config/input/json.ts';
import type { PartitionOffset } from '../../connector/storage/offset-store.ts';
import type { Worker } from '../../worker/worker.ts';
import { objectBody, refuseUnknownFields } from '../body.ts';
import { HttpError } from '../http-error.ts';
import { pathParameter, type Route, route } from '../route.ts';

function readOffsets(body: JsonObject): PartitionOffset[] {
  if (!Array.isArray(body.offsets) || body.offsets.length === 0) {
    throw new HttpError(400, 'Partitions / offsets need to be provided for an alter offsets request');
  }
  refuseUnknownFields(body, ['offsets']);
  return body.offsets.map((entry: unknown) => {
    // An offset that is merely left out, or misspelt, must not erase the stored one.
    if (isJsonObject(entry) && isJsonObject(entry.partition) && (entry.offset === null || isJsonObject(entry.offset))) {
      return { partition: entry.partition, offset: entry.offset };
    }
    throw new HttpError(400, 'Each of "offsets" must be {"partition": {…}, "offset": {…}}; a null offset erases it.');
  });
}

export function offsetRoutes({ offsets }: Worker): Route[] {
  return [
    route('get', '/connectors/:name/offsets', async (request, response) => {
      response.json({ offsets: await offsets.read(pathParameter(request, 'name')) });
    }),
    route('patch', '/connectors/:name/offsets', async (request, response) => {
      await offsets.alter(pathParameter(request, 'name'), readOffsets(objectBody(request)));
      response.json({ message: 'The offsets for this connector have been altered successfully' });
    }),
    route('delete', '/connectors/:name/offsets', async (request, response) => {
      await offsets.reset(pathParameter(request, 'name'));
      response.json({ message: 'The offsets for this connector have been reset successfully' });
    }),
  ];
}
