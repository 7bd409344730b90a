import { parseConnectorConfig } from '../../config/connector/parse-connector-config.ts';
import { InvalidConfigError } from '../../config/problem.ts';
import { parseWorkerConfig } from '../../config/worker/parse-worker-config.ts';
import type { WorkerConfig } from '../../config/worker/worker-config.ts';
import { checkConnector } from '../../connector/check.ts';
import { TailraceError } from '../../errors.ts';
import { silentLog } from '../../log.ts';
import { inFlagWords, reworded } from '../database/flag-wording.ts';
import type { DatabaseOptions } from '../database/options.ts';
import { openTarget } from '../database/target.ts';
import { isDatabaseUrl } from '../database/url.ts';
import { EXIT_FAILURE, EXIT_USAGE, usageError } from '../exit-codes.ts';
import { findingLines, type ShownFinding } from '../finding-lines.ts';
import { localFiles, readConfigFile } from '../local-files.ts';
import { paletteFor } from '../terminal/palette.ts';
import { jsonLine } from '../terminal/text.ts';

export interface CheckOptions extends DatabaseOptions {
  readonly worker?: string;
}

export async function check(subject: string, options: CheckOptions): Promise<void> {
  const findings = await (isDatabaseUrl(subject) ? checkUrl(subject, options) : checkFile(subject, options));
  const errors = findings.filter(({ severity }) => severity === 'error');
  const { stdout } = process;
  if (options.json) stdout.write(jsonLine({ ok: errors.length === 0, findings }));
  else stdout.write(`${findingLines(findings, paletteFor(stdout)).join('\n')}\n`);
  if (errors.length > 0) process.exitCode = errors[0]!.subject === 'config' ? EXIT_USAGE : EXIT_FAILURE;
}

async function checkUrl(url: string, options: CheckOptions): Promise<ShownFinding[]> {
  if (options.worker !== undefined) throw usageError('--worker goes with a config file, not a URL.', 'Leave it out.');
  const findings: ShownFinding[] = [];
  const warn = (message: string) => void findings.push({ severity: 'warning', subject: 'config', message });
  try {
    const { config } = await openTarget(url, options, {}, { ...silentLog, warn });
    findings.push(...(await checkConnector(config)));
  } catch (error) {
    if (!(error instanceof TailraceError) || error.name === 'UsageError') throw reworded(error);
    const subject = /^Unknown(?:Database|Table)Error$/.test(error.name) ? 'tables' : 'connection';
    findings.push({ severity: 'error', subject, message: error.message, remedy: error.remedy });
  }
  return findings.map(({ message, remedy, ...rest }) => ({
    ...rest,
    message: inFlagWords(message),
    remedy: remedy && inFlagWords(remedy),
  }));
}

async function checkFile(path: string, { worker, json, ...flags }: CheckOptions): Promise<ShownFinding[]> {
  if (Object.keys(flags).length > 0)
    throw usageError('the options for tables and the login go with a URL.', 'Set them in the config file.');
  const raw = await readConfigFile(path);
  const parsed = await parseConnectorConfig(raw, await workerConfig(worker), process.env, localFiles);
  const notices = parsed.notices.map((notice): ShownFinding => ({ severity: 'warning', subject: 'config', ...notice }));
  if (parsed.ok) return [...notices, ...(await checkConnector(parsed.config))];
  const problems = parsed.problems.map(({ remedy, ...problem }): ShownFinding => {
    const needsWorker = worker === undefined && remedy.includes("worker's config.providers");
    const advice = needsWorker ? 'Add --worker with the properties of a worker that has it.' : remedy;
    return { severity: 'error', subject: 'config', ...problem, remedy: advice };
  });
  return [...problems, ...notices];
}

async function workerConfig(path: string | undefined): Promise<WorkerConfig | undefined> {
  if (path === undefined) return undefined;
  const parsed = await parseWorkerConfig(await readConfigFile(path), process.env, localFiles);
  if (!parsed.ok) throw new InvalidConfigError('Worker', parsed.problems);
  return parsed.config;
}
