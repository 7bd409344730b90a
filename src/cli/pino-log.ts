import { type DestinationStream, destination, type Logger, pino, stdTimeFunctions } from 'pino';
import type { WorkerConfig } from '../config/worker/worker-config.ts';
import type { Log, LogFields } from '../log.ts';
import { type Level, type LogLevels, ROOT_LOGGER } from '../worker/log-levels.ts';

const STDOUT = 1;

/** Users' names and servers' messages reach the terminal: they must not steer it, or pose as a line of their own. */
function asPlainText(message: string): string {
  const escaped = message.replace(/[^\P{Cc}\n\t]/gu, (control) => `\\x${control.charCodeAt(0).toString(16)}`);
  return escaped.replaceAll('\n', '\n    ');
}

async function readableLines(): Promise<DestinationStream> {
  const { default: pretty } = await import('pino-pretty');
  return pretty({
    sync: true,
    singleLine: true,
    ignore: 'pid,hostname,logger',
    translateTime: 'SYS:HH:MM:ss.l',
    colorize: process.stdout.isTTY === true && !process.env.NO_COLOR,
    messageFormat: (line, key) => asPlainText(String(line[key])),
  });
}

function wrap(sink: Logger, levels: LogLevels, bound: LogFields): Log {
  const logger = String(bound.logger ?? ROOT_LOGGER);
  const writer =
    (method: 'debug' | 'info' | 'warn' | 'error', level: Level) => (message: string, fields?: LogFields) => {
      if (levels.allows(logger, level)) sink[method]({ ...bound, ...fields }, message);
    };
  return {
    debug: writer('debug', 'DEBUG'),
    info: writer('info', 'INFO'),
    warn: writer('warn', 'WARN'),
    error: writer('error', 'ERROR'),
    child: (fields) => wrap(sink, levels, { ...bound, ...fields }),
  };
}

/** Writes to standard output, synchronously, so that the last lines before an exit are not lost. */
export async function createLog(format: WorkerConfig['logFormat'], levels: LogLevels): Promise<Log> {
  const isReadable = format === 'pretty' || (format === 'auto' && process.stdout.isTTY === true);
  const stream = isReadable ? await readableLines() : destination({ dest: STDOUT, sync: true });
  const formatters = { level: (level: string) => ({ level }) };
  return wrap(pino({ level: 'debug', timestamp: stdTimeFunctions.isoTime, formatters }, stream), levels, {});
}
