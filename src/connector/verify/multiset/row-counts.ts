import { Turns } from '../../../turns.ts';
import { BucketFile } from '../bucket-file.ts';
import type { Entry } from '../entry.ts';
import { ENTRY_OVERHEAD, type Folder, foldBy } from '../fold.ts';
import { type Judging, lacksRightly, listDifference } from '../judging.ts';
import type { Repair } from '../repair.ts';
import type { Outstanding } from '../repairer.ts';
import { type Balance, dependsOnOrder, loadBalance, replayer, sampleOf, storeBalance } from './balance.ts';
import { type History, OldRecords } from './old-records.ts';
import { recordKeyOf } from './row-identity.ts';

/** Each identity has one stored balance. */
const STORED: Folder<Balance[]> = {
  begin: () => [],
  add(balances, entry) {
    balances.push(loadBalance(entry.copy()));
    return entry.bytes.length + 2 * ENTRY_OVERHEAD;
  },
};

/**
 * Compares, and repairs, a table whose rows can only be counted. Gives the reasons why some were not judged.
 * With `otherWriter`, a clause, the topic's rows may be somebody else's, so no difference counts.
 */
export async function compareCounts(
  judging: Judging,
  history: History,
  otherWriter: string | undefined,
): Promise<string[]> {
  const { report, signal, doubt, repairer } = judging;
  const oldRecords = new OldRecords(history, doubt === undefined);
  const turns = new Turns(signal);
  let file = new BucketFile(judging.entries.directory);
  let [excused, contested, unordered] = [0, 0, 0];
  try {
    unordered = await findUnbalanced(judging, oldRecords, file);
    file = await oldRecords.pair(file, signal);
    report.partlyCompared = oldRecords.paired;
    for await (const { bucket, sums } of foldBy(file, STORED, { signal })) {
      const differences = new Map<string, Balance>();
      for (const [id, [balance]] of sums) {
        const { inTable, inTopic, unmatched } = balance!;
        if (turns.over) await turns.next();
        if (unmatched > 0) report.unmatched = (report.unmatched ?? 0) + unmatched;
        if (inTable === inTopic) continue;
        if (otherWriter !== undefined) contested += Math.abs(inTable - inTopic);
        else if (inTable > inTopic && doubt !== undefined) excused += inTable - inTopic;
        else differences.set(id, count(judging, balance!));
      }
      await repairer?.repair(new OutstandingCopies(differences), bucket);
    }
  } finally {
    file.close();
  }
  return [
    excused > 0 && lacksRightly(excused, doubt!),
    contested > 0 &&
      `the topic and the table differ by ${contested} rows, but without a key they cannot be told from another writer's, so none is repaired: ${otherWriter}.`,
    unordered > 0 &&
      `the records of ${unordered} rows lie in several partitions, so their count depends on the order of reading. ${REFILL}`,
    oldRecords.doubtful > 0 &&
      `${oldRecords.doubtful} rows cannot be matched with records from before an ALTER, since no key tells which is which. ${REFILL}`,
  ].filter((reason) => reason !== false);
}

const REFILL = 'To begin anew, delete the topic and then repair the table.';

/** Stores the rows whose two counts differ, or that have unmatched deletes. Gives how many others cannot be counted. */
async function findUnbalanced(judging: Judging, oldRecords: OldRecords, file: BucketFile): Promise<number> {
  const { entries, truncation, signal } = judging;
  const turns = new Turns(signal);
  let unordered = 0;
  for await (const { sums } of foldBy(entries, replayer(truncation), { signal })) {
    for (const replay of sums.values()) {
      if (turns.over) await turns.next();
      if (dependsOnOrder(replay)) unordered++;
      else if (replay.inTable !== replay.inTopic || replay.unmatched > 0) {
        oldRecords.note(replay);
        storeBalance(file, sampleOf(replay).key, replay);
      }
    }
  }
  return unordered;
}

function count(judging: Judging, balance: Balance): Balance {
  const { inTable, inTopic, record } = balance;
  const kind = inTable > inTopic ? 'missing' : 'extra';
  listDifference(judging, kind, recordKeyOf(sampleOf(balance)), record, Math.abs(inTable - inTopic));
  return balance;
}

/** A later change moves both counts alike, unless it removes a copy that the topic lacks. That copy is then no longer owed. */
class OutstandingCopies implements Outstanding {
  readonly #balances: Map<string, Balance>;

  constructor(balances: Map<string, Balance>) {
    this.#balances = balances;
  }

  get empty(): boolean {
    return this.#balances.size === 0;
  }

  noteChange({ id, present }: Entry): number {
    const balance = this.#balances.get(id);
    if (balance === undefined) return 0;
    const step = present ? 1 : -1;
    balance.inTable += step;
    if (present || balance.inTopic > 0) {
      balance.inTopic += step;
      return 0;
    }
    if (balance.inTable === 0) this.#balances.delete(id);
    return 1;
  }

  take(most: number): Repair[] {
    const repairs: Repair[] = [];
    for (const [id, balance] of this.#balances) {
      const { row, record, inTable, inTopic } = balance;
      const repair = inTable > inTopic ? { row: row! } : { record: record!, key: recordKeyOf(record!) };
      const copies = Math.min(Math.abs(inTable - inTopic), most - repairs.length);
      repairs.push(...new Array<Repair>(copies).fill(repair));
      balance.inTopic += Math.sign(inTable - inTopic) * copies;
      if (balance.inTopic === inTable) this.#balances.delete(id);
      if (repairs.length === most) break;
    }
    return repairs;
  }
}
