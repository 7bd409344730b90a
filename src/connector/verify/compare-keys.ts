import { Turns } from '../../turns.ts';
import type { Comparison, Finding } from './comparison.ts';
import type { Entry } from './entry.ts';
import { fold, type Pair } from './fold.ts';
import { type Judging, lacksRightly, listDifference } from './judging.ts';
import type { LaterChanges } from './later-changes.ts';
import { Unjudgeable } from './obstacles.ts';
import type { Ownership } from './ownership.ts';
import type { Repair } from './repair.ts';
import type { Outstanding } from './repairer.ts';
import type { DifferenceKind } from './report.ts';

type Differences = Map<string, Pair & { readonly kind: DifferenceKind }>;

export interface KeyFacts {
  readonly comparison: Comparison;
  readonly ownership: Ownership;
  /** Rows that the table has may be in the topic under other keys. */
  readonly rekeyed: boolean;
  /** Given for a compacted topic, where a record after the cut may have removed the one that was its key's last. */
  readonly compactedBy: LaterChanges | undefined;
}

/** Compares, and repairs, a table whose record key tells its rows apart. Gives the reasons why some were not judged. */
export async function compareKeys(judging: Judging, facts: KeyFacts): Promise<string[]> {
  const { entries, doubt, repairer, report, signal } = judging;
  const { comparison, ownership, rekeyed, compactedBy } = facts;
  if (doubt !== undefined && rekeyed && (await hasFindings(judging, comparison, ['missing', 'extra']))) {
    throw new Unjudgeable(
      `the topic may hold rows under an earlier key, and a repair would delete those without publishing them anew: ${doubt}. ` +
        'Ask for a snapshot of the table, and repair when that has ended.',
    );
  }
  const turns = new Turns(signal);
  const unjudged = { contested: 0, unattributed: 0, excused: 0 };
  for await (const { bucket, pairs } of fold(entries, { signal })) {
    const differences: Differences = new Map();
    for (const [id, pair] of pairs) {
      const kind = comparison.judge(pair);
      if (kind === 'partly-same') report.partlyCompared++;
      else if (kind === 'contested' || kind === 'unattributed') unjudged[kind]++;
      else if (kind !== 'same') differences.set(id, { ...pair, kind });
      if (turns.over) await turns.next();
    }
    if (differences.size > 0) await compactedBy?.follow(bucket, ({ id }) => differences.delete(id))();
    for (const [id, { kind, table, topic }] of differences) {
      if (kind !== 'missing' || doubt === undefined) listDifference(judging, kind, (table ?? topic)!.key, topic);
      else unjudged.excused += Number(differences.delete(id));
      if (turns.over) await turns.next();
    }
    await repairer?.repair(new OutstandingKeys(differences), bucket);
  }
  const { contested, unattributed, excused } = unjudged;
  return [
    excused > 0 && lacksRightly(excused, doubt!),
    unattributed > 0 &&
      `the table lacks ${unattributed} of the topic's rows, but they may not be its own, so none of them is deleted: ${ownership.doubt}.`,
    contested > 0 &&
      `the topic differs from the table in ${contested} of its keys, which may hold rows of ${ownership.others}, so ` +
        'they are not repaired. A ByLogicalTableRouter, and a topic.prefix for each connector, keep keys apart.',
  ].filter((reason) => reason !== false);
}

/** Whether each of these is found for some key. */
async function hasFindings(
  { entries, signal }: Judging,
  comparison: Comparison,
  findings: readonly Finding[],
): Promise<boolean> {
  const sought = new Set(findings);
  const turns = new Turns(signal);
  for await (const { pairs } of fold(entries, { signal })) {
    for (const pair of pairs.values()) {
      sought.delete(comparison.judge(pair));
      if (turns.over) await turns.next();
    }
    if (sought.size === 0) return true;
  }
  return false;
}

/** A change carries its whole row, so it has put right whatever was wrong with its key. */
class OutstandingKeys implements Outstanding {
  readonly #differences: Differences;

  constructor(differences: Differences) {
    this.#differences = differences;
  }

  get empty(): boolean {
    return this.#differences.size === 0;
  }

  noteChange({ id }: Entry): number {
    return Number(this.#differences.delete(id));
  }

  take(most: number): Repair[] {
    const repairs: Repair[] = [];
    for (const [id, { table, topic }] of this.#differences) {
      this.#differences.delete(id);
      if (repairs.push(table?.present ? { row: table } : { record: topic!, key: topic!.key }) === most) break;
    }
    return repairs;
  }
}
