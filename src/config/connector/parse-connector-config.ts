import { conclude } from '../options/leftovers.ts';
import { OptionReader } from '../options/option-reader.ts';
import type { Parsed } from '../problem.ts';
import { hiddenEntries, resolveEntries } from '../providers.ts';
import type { Environment, Files, RawConfig } from '../sources.ts';
import type { WorkerConfig } from '../worker/worker-config.ts';
import { BINLOG, readBinlog } from './binlog.ts';
import { readColumns } from './columns.ts';
import { readConnection } from './connection.ts';
import type { ConnectorConfig } from './connector-config.ts';
import { readConverters } from './converters.ts';
import { readHistory } from './history.ts';
import { IDENTITY, plainName } from './identity.ts';
import { CONNECTOR_LEFTOVERS } from './leftover-rules.ts';
import { readOverrides } from './overrides.ts';
import { readRecords } from './records.ts';
import { readNotificationTopic } from './signals.ts';
import { readSnapshot } from './snapshot.ts';
import { readStart } from './start.ts';
import { readTables } from './tables.ts';
import { readTask } from './task.ts';
import { readTopicCreation } from './topic-creation.ts';
import { readTopics } from './topics.ts';
import { readTransforms } from './transforms/chain.ts';
import { readTypes } from './types.ts';

/**
 * Finds every problem of a connector's config, or else gives its settings. Without a worker it needs no name, has
 * no config providers, and takes the defaults that a worker would have.
 */
export async function parseConnectorConfig(
  raw: RawConfig,
  worker: WorkerConfig | undefined,
  environment: Environment,
  files: Files,
): Promise<Parsed<ConnectorConfig>> {
  const defaults = worker?.connectorDefaults;
  const sources = { providers: defaults?.providers ?? new Map(), environment, files, trusted: false };
  const entries = await resolveEntries(raw, sources, plainName);
  const identity = OptionReader.of(entries);
  const { name, dialect, tasks } = identity.read(IDENTITY);
  // Another connector's options would only bury the one problem that matters.
  if (identity.has(IDENTITY.options.dialect) && identity.failed(IDENTITY.options.dialect)) {
    return { ok: false, problems: entries.problems, notices: [] };
  }
  if (name === undefined && worker !== undefined) identity.missing(IDENTITY.options.name);
  if (tasks > 1) identity.idle([IDENTITY.options.tasks], 'above 1; snapshot.max.threads reads chunks in parallel');

  const reader = OptionReader.of(entries, dialect);
  const inherited = OptionReader.of(hiddenEntries(defaults?.options ?? {}));
  const connection = await readConnection(reader, files);
  const topics = readTopics(reader, name, readNotificationTopic(reader));
  const records = readRecords(reader);
  const { when, ...start } = readStart(reader);
  const { kafka, producer } = await readOverrides(reader, inherited, defaults, files);
  return conclude(entries, CONNECTOR_LEFTOVERS, {
    dialect,
    connection,
    capture: {
      ...readTables(reader),
      ...start,
      ...readBinlog(reader, start.stream),
      snapshot: readSnapshot(reader, when),
      includeQuery: records.includeQuery,
      spillDirectory: defaults?.spillDirectory,
    },
    serverIdGiven: start.stream && reader.has(BINLOG.options.serverId),
    format: {
      ...records,
      ...(await readConverters(reader, inherited, files)),
      topics,
      types: readTypes(reader),
      columns: readColumns(reader),
      transforms: readTransforms(reader),
    },
    task: readTask(reader, {
      topicPrefix: topics.prefix,
      streams: start.stream,
      exactlyOnce: defaults?.exactlyOnce ?? true,
      transactionTimeoutMs: producer.transactionTimeoutMs,
      history: await readHistory(reader, defaults?.kafka, files),
    }),
    kafka,
    writer: { ...producer, topicSpec: readTopicCreation(reader, defaults?.topicCreation ?? true) },
  });
}
