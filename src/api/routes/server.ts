import type { Worker } from '../../worker/worker.ts';
import { type Route, route } from '../route.ts';

/** The Kafka Connect release whose API is served. Clients read it to learn which routes exist. */
const CONNECT_VERSION = '4.4.0';

export function serverRoutes(worker: Worker): Route[] {
  return [
    route('get', '/', (_request, response) => {
      const commit = `tailrace-${worker.identity.version}`;
      response.json({ version: CONNECT_VERSION, commit, kafka_cluster_id: worker.clusterId });
    }),
    route('get', '/tailrace/workers', (_request, response) => {
      const { id, generation, workers } = worker.group;
      // A deletion causes no rebalance, so the group's assignment may still name the connector.
      const existing = new Set(worker.connectors.list().map(({ name }) => name));
      response.json({
        group_id: id,
        generation,
        worker_id: worker.identity.id,
        workers: workers.map(({ id, url, version, leader, connectors }) => ({
          worker_id: id,
          url,
          version,
          leader,
          connectors: connectors.filter((name) => existing.has(name)),
        })),
      });
    }),
  ];
}
