import { qualifiedName, type TableName, tableId } from '../../schema/table.ts';
import type { RunningTask } from '../running-task.ts';
import type { OtherWriter } from '../task.ts';
import { standingDriftsOf } from './standing-drifts.ts';

/** What is known, before a topic is read, of who else writes to it. */
export interface Sharing {
  readonly topic: string;
  /** The connector's other tables that go to the topic. */
  readonly neighbours: readonly TableName[];
  readonly otherWriters: readonly OtherWriter[];
  /** The connector's own, from before its `topic.prefix` was changed. */
  readonly earlierPrefixes: readonly string[];
  /** A neighbour that may be the table that had this one's name, and whose rows have not all been published as its own. */
  readonly heir: TableName | undefined;
}

export async function sharingOf(task: RunningTask, table: TableName, topic: string): Promise<Sharing> {
  const { capture, committer, warnings, earlierPrefixes } = task;
  const driftsOf = (name: TableName) => standingDriftsOf(warnings, qualifiedName(name));
  const neighbours = capture.tables.state.tables.filter(
    (it) =>
      it.captured &&
      it.definition &&
      tableId(it) !== tableId(table) &&
      committer.format.describe(it.definition).topic === topic,
  );
  const isUnread = (name: TableName): boolean => capture.plan.stored(name) !== undefined || driftsOf(name).unread;
  const heir = driftsOf(table).replaced ? neighbours.find(isUnread) : undefined;
  return { topic, neighbours, heir, earlierPrefixes, otherWriters: await task.otherWriters(topic) };
}
