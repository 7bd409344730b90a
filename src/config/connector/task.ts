import { optionGroup, type ValuesOf } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { choice, duration, integer, long, text, topicName } from '../options/value-types.ts';
import type { HistorySettings, RetrySettings, TaskSettings } from '../task-settings.ts';
import { readReconcile } from './reconcile.ts';
import { readSignals } from './signals.ts';

const BACKING_OFF = { firstDelayMs: 250, longestDelayMs: 10_000 };
const FLINK_FIXED_DELAY = { retries: 1, delayMs: 1000 };

export const TASK = optionGroup('Commits and retries', {
  exactlyOnce: {
    name: 'exactly.once.support',
    type: choice(['requested', 'required']),
    default: 'requested',
    help: '`required` refuses a worker that has turned exactly-once off.',
  },
  commitIntervalMs: {
    name: 'execution.checkpointing.interval',
    aliases: ['transaction.boundary.interval.ms'],
    type: duration(1),
    default: '1s',
    help: "The longest that a Kafka transaction stays open under load, up to half the producer's transaction.timeout.ms. An idle stream commits at once.",
  },
  atomicTransactionBytes: {
    name: 'transaction.atomic.max.bytes',
    type: long(1),
    default: '67108864',
    help: 'A source transaction with more record bytes than this is split over several Kafka transactions.',
  },
  idleOffsetIntervalMs: {
    name: 'heartbeat.interval',
    type: duration(),
    default: '30s',
    help: 'How often the offset is stored while captured tables are quiet; 0 is never.',
  },
  heartbeatIntervalMs: {
    name: 'heartbeat.interval.ms',
    type: duration(),
    default: '0',
    help: 'How often a record goes to the heartbeat topic; 0 is never.',
  },
  heartbeatActionQuery: {
    name: 'heartbeat.action.query',
    type: text,
    help: 'SQL to run on the server at each such heartbeat.',
  },
  strategy: {
    name: 'restart-strategy',
    aliases: ['restart-strategy.type'],
    type: choice(['exponential-delay', 'fixed-delay', 'none'], {
      synonyms: { exponentialdelay: 'exponential-delay', fixeddelay: 'fixed-delay', off: 'none', disable: 'none' },
      refused: { 'failure-rate': 'Use fixed-delay or exponential-delay.' },
    }),
    default: 'exponential-delay',
    help: 'How a task retries after a lost connection: for ever, backing off from 250 ms to 10 s; once, after 1 s; or not at all. The next two override those figures.',
  },
  retries: {
    name: 'errors.max.retries',
    aliases: ['restart-strategy.fixed-delay.attempts'],
    type: integer(-1),
    help: 'Retries in a row before the task is FAILED; -1 is no limit.',
  },
  delayMs: {
    name: 'retriable.restart.connector.wait.ms',
    aliases: ['restart-strategy.fixed-delay.delay'],
    type: duration(),
    help: 'A fixed wait before each retry.',
  },
  offsetsTopic: { name: 'offsets.storage.topic', type: topicName, help: "An offsets topic of the connector's own." },
});

function readRetry(reader: OptionReader, { strategy, retries, delayMs }: ValuesOf<typeof TASK.options>): RetrySettings {
  if (strategy === 'none') {
    reader.idle([TASK.options.retries, TASK.options.delayMs], 'while restart-strategy is none');
    return { attempts: 0, ...BACKING_OFF };
  }
  const fixed = strategy === 'fixed-delay' ? FLINK_FIXED_DELAY : undefined;
  const limit = retries ?? fixed?.retries ?? -1;
  const delay = delayMs ?? fixed?.delayMs;
  return {
    attempts: limit < 0 ? Number.POSITIVE_INFINITY : limit,
    ...(delay === undefined ? BACKING_OFF : { firstDelayMs: delay, longestDelayMs: delay }),
  };
}

export interface TaskContext {
  readonly topicPrefix: string;
  readonly exactlyOnce: boolean;
  readonly streams: boolean;
  readonly transactionTimeoutMs: number;
  readonly history: HistorySettings | undefined;
}

export function readTask(reader: OptionReader, context: TaskContext): TaskSettings {
  const { options } = TASK;
  const values = reader.read(TASK);
  if (values.exactlyOnce === 'required' && !context.exactlyOnce) {
    reader.refuse(
      options.exactlyOnce,
      'asks for what the worker has turned off',
      "Remove the worker's exactly.once.source.support=disabled.",
    );
  }
  if (values.heartbeatIntervalMs === 0) reader.idle([options.heartbeatActionQuery], 'while heartbeat.interval.ms is 0');
  return {
    ...readSignals(reader, context.topicPrefix),
    topicPrefix: context.topicPrefix,
    commitIntervalMs: Math.min(values.commitIntervalMs, Math.floor(context.transactionTimeoutMs / 2)),
    atomicTransactionBytes: values.atomicTransactionBytes,
    idleOffsetIntervalMs: values.idleOffsetIntervalMs,
    heartbeatIntervalMs: values.heartbeatIntervalMs,
    heartbeatActionQuery: values.heartbeatActionQuery,
    retry: readRetry(reader, values),
    reconcile: readReconcile(reader, context.streams),
    offsetsTopic: values.offsetsTopic,
    history: context.history,
  };
}
