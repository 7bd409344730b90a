import type { RawConfig } from '../config/sources.ts';
import { taskConfigOf } from './connector-class.ts';
import type { StoredRecord } from './stored-record.ts';

export const CONNECTOR_PREFIX = 'connector-';
export const TARGET_PREFIX = 'target-state-';
export const RESTART_PREFIX = 'restart-connector-';
export const LOGGER_PREFIX = 'logger-cluster-';

export type TargetState = 'STARTED' | 'PAUSED' | 'STOPPED';

export interface RestartRequest {
  readonly includeTasks: boolean;
  readonly onlyFailed: boolean;
}

/** Tailrace never reads these. They let Java Connect take the topic back as if it had written it. */
function taskRecords(name: string, config: RawConfig, target: TargetState): StoredRecord[] {
  const properties = taskConfigOf(config);
  if (properties === undefined) return [];
  const commit = (tasks: number) => ({ key: `commit-${name}`, value: { tasks } });
  return target === 'STOPPED' ? [commit(0)] : [{ key: `task-${name}-0`, value: { properties } }, commit(1)];
}

function targetRecord(name: string, target: TargetState): StoredRecord {
  // Workers older than the STOPPED state read only `state`.
  return { key: TARGET_PREFIX + name, value: { state: target === 'STOPPED' ? 'PAUSED' : target, 'state.v2': target } };
}

export function configRecords(name: string, config: RawConfig, target: TargetState): StoredRecord[] {
  return [{ key: CONNECTOR_PREFIX + name, value: { properties: config } }, ...taskRecords(name, config, target)];
}

/** The target comes first, so that a connector created paused never runs. */
export function creationRecords(name: string, config: RawConfig, target: TargetState): StoredRecord[] {
  return [targetRecord(name, target), ...configRecords(name, config, target)];
}

export function targetRecords(name: string, config: RawConfig, from: TargetState, to: TargetState): StoredRecord[] {
  if (from === to) return [];
  const changesTasks = from === 'STOPPED' || to === 'STOPPED';
  return [...(changesTasks ? taskRecords(name, config, to) : []), targetRecord(name, to)];
}

export function deletionRecords(name: string): StoredRecord[] {
  return [CONNECTOR_PREFIX, TARGET_PREFIX].map((prefix) => ({ key: prefix + name, value: null }));
}

export function restartRecord(name: string, { includeTasks, onlyFailed }: RestartRequest): StoredRecord {
  return { key: RESTART_PREFIX + name, value: { 'include-tasks': includeTasks, 'only-failed': onlyFailed } };
}

export function loggerRecord(logger: string, level: string): StoredRecord {
  return { key: LOGGER_PREFIX + logger, value: { level } };
}
