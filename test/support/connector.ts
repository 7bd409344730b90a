import { beforeAll } from 'vitest';
import { cleanUp } from './cleanup.ts';
import { connectorConfig, startDaemon, topicOf } from './daemon.ts';
import { expectExactHistory } from './history.ts';
import { sharedKafka } from './servers.ts';
import { followTopic } from './topics.ts';
import { waitFor } from './wait-for.ts';

/** Creates a connector named after the database, deleted after the test. */
export async function createConnector(daemon, kafka, database, overrides = {}) {
  const { name } = database;
  const { rest } = daemon;
  const path = `/connectors/${name}`;
  const config = connectorConfig(database, overrides);
  await rest.create(name, config);
  cleanUp(() => rest.delete(path).catch(() => {}));

  /** The task's progress; `capture` is absent while it is starting. */
  async function progress() {
    await rest.assertNotFailed(name);
    return (await rest.get(`/tailrace${path}/progress`)).body?.progress ?? {};
  }

  function until(holds, options = {}) {
    const check = () => progress().then(({ capture }) => capture && holds(capture) && capture);
    return waitFor(check, { what: `${holds}`, ...options });
  }

  return {
    name,
    path,
    config,
    progress,
    /** Waits until the capture's progress satisfies `holds`, and returns it. */
    until,
    streaming: () => until(({ phase }) => phase === 'streaming'),
    follow: (table: string) => followTopic(kafka, topicOf(database, table)),
    expectHistory: (table, options = {}) => expectExactHistory(kafka, topicOf(database, table.name), table, options),
    /** Waits for the task to fail, and returns its trace. */
    failure: async () => (await rest.waitForTask(name, 'FAILED')).trace,
    /** Stops the task, runs `meanwhile`, and starts it again from what it stored. */
    async whileStopped(meanwhile = () => {}) {
      await rest.put(`${path}/pause`);
      await rest.waitForTask(name, 'PAUSED');
      await meanwhile();
      await rest.put(`${path}/resume`);
      await rest.waitForTask(name, 'RUNNING');
    },
  };
}

/** One daemon for a whole file, on the shared Kafka. `capture(database, overrides)` gives it a connector. */
export function daemonForFile(options = {}) {
  const file = {
    daemon: undefined,
    kafka: undefined,
    capture: (database, overrides = {}) => createConnector(file.daemon, file.kafka, database, overrides),
  };
  beforeAll(async () => {
    [file.kafka, file.daemon] = await Promise.all([sharedKafka(), startDaemon(options)]);
  });
  return file;
}
