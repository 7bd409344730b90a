import { isJsonObject, type JsonObject } from '../config/input/json.ts';
import { type NoteId, parseNoteKey } from './status-notes.ts';
import type { StoredRecord } from './stored-record.ts';
import type { ListedWarning } from './warning-list.ts';

export const STATES = ['UNASSIGNED', 'RUNNING', 'PAUSED', 'STOPPED', 'FAILED', 'RESTARTING'] as const;
export type State = (typeof STATES)[number];

export interface Condition {
  readonly state: State;
  readonly trace?: string;
}

/** A connector and its one task, which a stopped connector does not have. */
export interface Conditions {
  readonly connector: Condition;
  readonly task: Condition | undefined;
}

export interface StoredStatus extends Condition {
  readonly workerId: string;
  readonly generation: number;
}

/** The conditions of a running task, as its worker last wrote them. */
export interface StoredWarnings {
  readonly workerId: string;
  readonly generation: number;
  /** Where the config that the task runs with is in the config topic. */
  readonly configOffset: number;
  readonly warnings: readonly ListedWarning[];
}

/** Kafka Connect passes over a key that it does not know. */
const WARNINGS_PREFIX = 'tailrace-warnings-';

/** Far below any broker's limit on a record. */
const MAX_TRACE_LENGTH = 32_768;

export const connectorStatusKey = (name: string): string => `status-connector-${name}`;
export const taskStatusKey = (name: string): string => `status-task-${name}-0`;
export const topicStatusKey = (name: string, topic: string): string => `status-topic-${topic}:connector-${name}`;

export type StatusKey =
  | { readonly kind: 'state' | 'warnings'; readonly name: string }
  | { readonly kind: 'note'; readonly name: string; readonly id: NoteId }
  | { readonly kind: 'topic'; readonly name: string; readonly topic: string };

export function parseStatusKey(key: string): StatusKey | undefined {
  if (key.startsWith(WARNINGS_PREFIX)) return { kind: 'warnings', name: key.slice(WARNINGS_PREFIX.length) };
  const note = parseNoteKey(key);
  if (note) return { kind: 'note', ...note };
  const state = /^status-connector-(.*)$/s.exec(key) ?? /^status-task-(.*)-0$/s.exec(key);
  if (state) return { kind: 'state', name: state[1]! };
  // A connector's name may hold a colon; a topic's may not.
  const topic = /^status-topic-([^:]+):connector-(.*)$/s.exec(key);
  return topic ? { kind: 'topic', topic: topic[1]!, name: topic[2]! } : undefined;
}

export function statusRecord(key: string, status: StoredStatus | undefined): StoredRecord {
  if (status === undefined) return { key, value: null };
  const { state, workerId, generation } = status;
  return {
    key,
    value: { state, trace: status.trace?.slice(0, MAX_TRACE_LENGTH) ?? null, worker_id: workerId, generation },
  };
}

export function decodeStatus(value: JsonObject | null): StoredStatus | undefined {
  const state = STATES.find((known) => known === value?.state);
  if (value === null || state === undefined || typeof value.worker_id !== 'string') return undefined;
  const trace = typeof value.trace === 'string' && value.trace !== '' ? value.trace : undefined;
  return { state, trace, workerId: value.worker_id, generation: Number(value.generation) };
}

export function warningsRecord(name: string, stored: StoredWarnings | undefined): StoredRecord {
  const key = WARNINGS_PREFIX + name;
  if (stored === undefined) return { key, value: null };
  const { workerId, generation, configOffset, warnings } = stored;
  return { key, value: { worker_id: workerId, generation, config_offset: configOffset, warnings } };
}

function isWarning(value: unknown): value is ListedWarning {
  if (!isJsonObject(value) || typeof value.since !== 'number') return false;
  return [value.code, value.message, value.remedy, value.table ?? ''].every((text) => typeof text === 'string');
}

export function decodeWarnings(value: JsonObject | null): StoredWarnings | undefined {
  if (typeof value?.worker_id !== 'string' || !Array.isArray(value.warnings)) return undefined;
  return {
    workerId: value.worker_id,
    generation: Number(value.generation),
    configOffset: Number(value.config_offset),
    warnings: value.warnings.filter(isWarning),
  };
}

export function topicRecord(name: string, topic: string, discoverTimestamp: number): StoredRecord {
  const value = { topic: { name: topic, connector: name, task: 0, discoverTimestamp } };
  return { key: topicStatusKey(name, topic), value };
}
