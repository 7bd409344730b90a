import { readFile, realpath } from 'node:fs/promises';
import { parseConnectorConfig } from '../../src/config/connector/parse-connector-config.ts';
import { describeProblem, InvalidConfigError } from '../../src/config/problem.ts';
import { parseWorkerConfig } from '../../src/config/worker/parse-worker-config.ts';

export const files = { read: (path) => readFile(path), realPath: (path) => realpath(path) };

export const DEBEZIUM = {
  name: 'shop',
  'connector.class': 'io.debezium.connector.mysql.MySqlConnector',
  'database.hostname': 'mysql',
  'database.user': 'capture',
  'topic.prefix': 'demo',
};

export const FLINK = {
  name: 'shop',
  connector: 'mysql-cdc',
  hostname: 'mysql',
  username: 'capture',
  'database-name': 'shop',
  'table-name': '.*',
};

export function valid(subject, parsed) {
  if (!parsed.ok) throw new InvalidConfigError(subject, parsed.problems);
  return { ...parsed.config, notices: parsed.notices };
}

/** Each problem as the user reads it, by option. */
export const problemsOf = (parsed) =>
  Object.fromEntries((parsed.problems ?? []).map((problem) => [problem.option, describeProblem(problem)]));

export const noticed = (config) => config.notices.map(({ option }) => option).sort();

const parseWorker = (properties = {}, environment = {}) => parseWorkerConfig(properties, environment, files);
export const worker = async (properties = {}, environment = {}) =>
  valid('Worker', await parseWorker(properties, environment));
export const workerProblems = async (properties, environment = {}) =>
  problemsOf(await parseWorker(properties, environment));

/** `options` are laid over `base`, and an undefined one is removed. */
export async function parseConnector(options, { base = DEBEZIUM, properties = {}, environment = {} } = {}) {
  const raw = Object.fromEntries(Object.entries({ ...base, ...options }).filter(([, value]) => value !== undefined));
  return parseConnectorConfig(raw, await worker(properties, environment), environment, files);
}

export const connector = async (options = {}, context = {}) =>
  valid('Connector', await parseConnector(options, context));
export const problems = async (options, context = {}) => problemsOf(await parseConnector(options, context));

export function table(dotted) {
  const [database, name] = dotted.split('.');
  return { database, name };
}
