import type { RawConfig } from '../config/sources.ts';
import { taskConfigOf } from './connector-class.ts';
import type { StoredRecord } from './stored-record.ts';

export const CONNECTOR_PREFIX = 'connector-';
export const TARGET_PREFIX = 'target-state-';
export const RESTART_PREFIX = 'restart-connector-';
export const LOGGER_PREFIX = 'logger-cluster-';
/** Kafka Connect discards a key that it does not know. */
export const SKIPS_PREFIX = 'tailrace-skips-';

export type TargetState = 'STARTED' | 'PAUSED' | 'STOPPED';

export interface RestartRequest {
  readonly includeTasks: boolean;
  readonly onlyFailed: boolean;
}

/** A request to skip one thing that the task could not publish. See `BadEvent`. */
export interface StoredSkip {
  readonly id: string;
  readonly position: string;
}

interface Skipping {
  readonly name: string;
  readonly skips?: readonly StoredSkip[] | undefined;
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

export function deletionRecords(connector: Skipping): StoredRecord[] {
  const tombstones = [CONNECTOR_PREFIX, TARGET_PREFIX].map((prefix) => ({ key: prefix + connector.name, value: null }));
  return [...skipErasureRecords(connector), ...tombstones];
}

export function skipsRecord(name: string, skips: readonly StoredSkip[]): StoredRecord {
  return { key: SKIPS_PREFIX + name, value: { skips } };
}

/** None for a connector without skips, so that the topic of a cluster that has made none holds only Connect's keys. */
export function skipErasureRecords({ name, skips }: Skipping): StoredRecord[] {
  return skips === undefined ? [] : [{ key: SKIPS_PREFIX + name, value: null }];
}

export function restartRecord(name: string, { includeTasks, onlyFailed }: RestartRequest): StoredRecord {
  return { key: RESTART_PREFIX + name, value: { 'include-tasks': includeTasks, 'only-failed': onlyFailed } };
}

export function loggerRecord(logger: string, level: string): StoredRecord {
  return { key: LOGGER_PREFIX + logger, value: { level } };
}
