import { RestServer } from '../../api/rest-server.ts';
import { InvalidConfigError } from '../../config/problem.ts';
import { parseWorkerConfig } from '../../config/worker/parse-worker-config.ts';
import { describeError } from '../../errors.ts';
import { VERSION } from '../../version.ts';
import { API_LOGGER, LogLevels, parseLevel } from '../../worker/log-levels.ts';
import { Worker } from '../../worker/worker.ts';
import { localFiles, readConfigFile } from '../local-files.ts';
import { createLog } from '../pino-log.ts';
import { stopSignal } from '../stop-signal.ts';

export async function start(file: string | undefined): Promise<never> {
  const raw = file === undefined ? {} : await readConfigFile(file);
  const parsed = await parseWorkerConfig(raw, process.env, localFiles);
  if (!parsed.ok) throw new InvalidConfigError('Worker', parsed.problems);
  const { config } = parsed;

  const levels = new LogLevels(parseLevel(config.logLevel)!);
  const log = await createLog(config.logFormat, levels);
  const stopped = stopSignal().then((signal) => log.info(`Stopping on ${signal}`));
  // A promise that one task forgot must not end the others.
  process.on('unhandledRejection', (error) => log.error(`Unhandled rejection. ${describeError(error)}`));
  log.info(`Tailrace ${VERSION} is starting`, { group: config.groupId, kafka: config.kafka.brokers.join(',') });
  for (const { option, message } of parsed.notices) log.warn(message, { option });

  const server = new RestServer(config.rest, log.child({ logger: API_LOGGER }));
  await server.listen();
  const identity = { ...server.advertised, version: VERSION };
  const { instanceId } = server;
  const worker = new Worker({ config, identity, instanceId, environment: process.env, files: localFiles, levels, log });
  server.serve(worker);
  try {
    await Promise.race([stopped, worker.start().then(() => stopped)]);
  } finally {
    // The port is given up last: while it is held, no successor can take this worker's place in the group.
    await worker.stop();
    await server.close();
  }
  log.info('Stopped');
  process.exit(0);
}
