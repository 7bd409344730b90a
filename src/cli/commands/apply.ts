import { setTimeout as delay } from 'node:timers/promises';
import { type ConnectorFile, CREATION_FIELDS, decodeConnectorFile } from '../../config/input/raw-config.ts';
import type { ValidationReport } from '../../config/key-info.ts';
import { connectorClassOf } from '../../config/plugins.ts';
import type { RawConfig } from '../../config/sources.ts';
import { TailraceError } from '../../errors.ts';
import { usageError } from '../exit-codes.ts';
import { readInput } from '../local-files.ts';
import { fetchReports, isStarting } from '../status/connector-report.ts';
import { fetchWarnings, type WarningReport, warningLines } from '../status/warning-lines.ts';
import { paletteFor } from '../terminal/palette.ts';
import { harmless, jsonLine } from '../terminal/text.ts';
import { connectorPath, WorkerClient } from '../worker-client.ts';
import type { WorkerOptions } from '../worker-options.ts';

const CREATED = 201;
/** How long to wait for the tasks to start, since that is when they find most of their warnings. */
const START_PATIENCE_MS = 10_000;
const START_POLL_MS = 100;

export interface ApplyOptions extends WorkerOptions {
  readonly name?: string;
  readonly check: boolean;
  readonly dryRun?: boolean;
}

interface Connector extends ConnectorFile {
  readonly path: string;
  readonly name: string;
}

interface Outcome {
  readonly name: string;
  readonly result: 'created' | 'updated';
  readonly dry_run: boolean;
}

/** Nothing is changed until every file has been read and checked. */
export async function apply(paths: readonly string[], options: ApplyOptions): Promise<void> {
  const connectors: Connector[] = [];
  for (const path of paths) {
    const connector = await readConnector(path, options.name);
    const twin = connectors.find(({ name }) => name === connector.name);
    if (twin)
      throw usageError(`${twin.path} and ${path} both describe "${twin.name}".`, 'Give each a name of its own.');
    connectors.push(connector);
  }
  const client = await WorkerClient.open(options);
  const existing = await client.get<string[]>('/connectors');
  if (options.check) for (const connector of connectors) await validate(client, connector);

  const outcomes: Outcome[] = [];
  try {
    for (const connector of connectors) {
      const { name } = connector;
      const isNew = !existing.includes(name);
      const created = options.dryRun ? isNew : await store(client, connector, isNew);
      const result = created ? 'created' : 'updated';
      outcomes.push({ name, result, dry_run: options.dryRun === true });
      if (!options.json) process.stdout.write(`${harmless(name)} ${options.dryRun ? 'would be ' : ''}${result}\n`);
    }
  } finally {
    if (!options.dryRun) await showWarnings(client, outcomes, options);
    else if (options.json) process.stdout.write(outcomes.map(jsonLine).join(''));
  }
}

/** The connectors are stored by now, so a worker that does not answer is no failure of the command. */
async function showWarnings(client: WorkerClient, outcomes: readonly Outcome[], { json }: ApplyOptions): Promise<void> {
  const { stdout } = process;
  const reports = await awaitStarts(
    client,
    outcomes.map(({ name }) => name),
  )
    .then(() =>
      Promise.all(outcomes.map(async (outcome) => ({ ...outcome, ...(await latestWarnings(client, outcome)) }))),
    )
    .catch(({ message }: Error) => outcomes.map((outcome) => ({ ...outcome, warnings: [], warnings_error: message })));
  for (const report of reports) {
    const lines = warningLines(report, paletteFor(stdout)).map((line) => `  ${line}\n`);
    if (json) stdout.write(jsonLine(report));
    else if (lines.length > 0) stdout.write(`\nWarnings of ${harmless(report.name)}:\n${lines.join('')}`);
  }
}

/** From the worker that runs the task, since the others may not have heard yet what it found as it started. */
function latestWarnings(client: WorkerClient, { name }: Outcome): Promise<WarningReport> {
  const path = `/tailrace${connectorPath(name)}/warnings?latest=true`;
  return client.get<WarningReport>(path).catch(() => fetchWarnings(client, name));
}

async function awaitStarts(client: WorkerClient, names: readonly string[]): Promise<void> {
  const deadline = performance.now() + START_PATIENCE_MS;
  for (let waiting = names; waiting.length > 0 && performance.now() < deadline; ) {
    waiting = (await fetchReports(client, waiting)).filter(isStarting).map(({ name }) => name);
    if (waiting.length > 0) await delay(START_POLL_MS);
  }
}

async function readConnector(path: string, givenName: string | undefined): Promise<Connector> {
  const { config, others } = await readInput(path, decodeConnectorFile);
  const name = (givenName ?? config.name)?.trim();
  if (!name) throw usageError(`${path} gives the connector no name.`, 'Add a "name" to it, or use --name.');
  const unknown = Object.keys(others).find((field) => !CREATION_FIELDS.includes(field));
  if (unknown !== undefined)
    throw usageError(`${path} has "${unknown}" beside "config".`, 'Move it into "config", or remove it.');
  return { path, name, config: { ...config, name } satisfies RawConfig, others };
}

/** The worker also tries the database, so a wrong password cannot replace a config that works. */
async function validate(client: WorkerClient, { path, config }: Connector): Promise<void> {
  const plugin = connectorClassOf(config);
  if (plugin === undefined) {
    const remedy = 'Set it to io.debezium.connector.mysql.MySqlConnector.';
    throw new TailraceError('InvalidConfigError', `${path} has no "connector.class".`, { remedy });
  }
  const route = `/connector-plugins/${encodeURIComponent(plugin)}/config/validate`;
  const { body } = await client.send<ValidationReport>('PUT', route, config);
  if (body.error_count === 0) return;
  const errors = body.configs.flatMap(({ value }) => value.errors.map((error) => `  ${error}`));
  throw new TailraceError('CheckFailedError', [`the worker cannot run ${path}:`, ...errors].join('\n'), {
    remedy: 'Nothing was changed. If only the database is down for now, add --no-check.',
  });
}

/** Whether it was created. Only a POST can give a new connector its initial state. */
async function store(client: WorkerClient, { name, config, others }: Connector, isNew: boolean): Promise<boolean> {
  const { status } = await (isNew && others.initial_state !== undefined
    ? client.send('POST', '/connectors', { ...others, name, config })
    : client.send('PUT', `${connectorPath(name)}/config`, config));
  return status === CREATED;
}
