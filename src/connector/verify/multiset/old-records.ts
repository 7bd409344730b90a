import { Turns } from '../../../turns.ts';
import { BUCKETS, BucketFile } from '../bucket-file.ts';
import { type Folder, foldBy } from '../fold.ts';
import type { StandingDrifts } from '../standing-drifts.ts';
import { type Balance, loadBalance, sampleOf, storeBalance } from './balance.ts';
import { recordKeyOf } from './row-identity.ts';

const HASH_BYTES = 4;

export interface History {
  /** The names of the fields, for each shape. */
  readonly shapes: readonly (readonly string[])[];
  /** Of the table's rows; `undefined` if it has none. */
  readonly shape: number | undefined;
  /** When each field's column was added or last changed its type. */
  readonly redefinedAt: ReadonlyMap<string, number>;
  readonly drifts: StandingDrifts;
}

/** Of the unbalanced rows that are equal in some columns. */
interface Group {
  /** Copies that only old records have. */
  old: number;
  /** Copies that only the table has. */
  missing: number;
  unmatched: number;
  /** How many different rows make up `old` and `missing`. */
  oldRows: number;
  missingRows: number;
}

/**
 * A row that has not changed since an ALTER is in the topic in its old form, and its delete comes in the new one. By
 * their whole values, that is one extra row and one missing row or unmatched delete. This pairs them up again: first on
 * the columns that all of them have, and then on those of these that have not been redefined.
 */
export class OldRecords {
  /** Rows of the table that were paired with an old record. */
  paired = 0;
  /** Copies that could be paired in more than one way, or only by excusing a column that a drift may have left wrong. */
  doubtful = 0;
  readonly #history: History;
  readonly #lastRedefinition: number;
  readonly #shapes = new Set<number>();
  /** The time of the oldest of the old records that are not yet paired. */
  #oldest = Number.POSITIVE_INFINITY;

  constructor(history: History) {
    this.#history = history;
    this.#lastRedefinition = Math.max(...history.redefinedAt.values());
  }

  /** Call it for each unbalanced row. */
  note(balance: Balance): void {
    this.#shapes.add(sampleOf(balance).shape);
    if (this.#oldCopies(balance) > 0) this.#oldest = Math.min(this.#oldest, balance.record!.timestamp);
  }

  /** Leaves in a new file, under their identities, the balances that remain. It closes the file that it is given. */
  async pair(unbalanced: BucketFile, signal: AbortSignal): Promise<BucketFile> {
    if (this.#oldest === Number.POSITIVE_INFINITY) return unbalanced;
    const { shapes, redefinedAt, drifts } = this.#history;
    const fields = [...this.#shapes].map((shape) => shapes[shape]!);
    const common = fields[0]!.filter((name) => fields.every((names) => names.includes(name)));
    let file = unbalanced;
    if (fields.length > 1) file = await this.#pairOn(common, !drifts.misread, file, signal);
    const stable = common.filter((name) => !(redefinedAt.has(name) && redefinedAt.get(name)! >= this.#oldest));
    if (stable.length < common.length) file = await this.#pairOn(stable, !drifts.unexamined, file, signal);
    return file;
  }

  #oldCopies({ record, inTopic, inTable }: Balance): number {
    if (inTopic <= inTable) return 0;
    const isOld = record!.shape !== this.#history.shape || record!.timestamp <= this.#lastRedefinition;
    return isOld ? inTopic - inTable : 0;
  }

  /** Without `excused`, a pair that is equal only in these fields proves nothing. */
  async #pairOn(fields: string[], excused: boolean, from: BucketFile, signal: AbortSignal): Promise<BucketFile> {
    const [grouped, rest] = [new BucketFile(from.directory), new BucketFile(from.directory)];
    try {
      await this.#group(fields, from, grouped, signal);
      this.#oldest = Number.POSITIVE_INFINITY;
      const turns = new Turns(signal);
      for await (const { sums, revisit } of foldBy(grouped, this.#groups(), { signal })) {
        const shares = new Map<string, Group | undefined>();
        for (const [id, group] of sums) {
          shares.set(id, this.#shareOut(group, excused));
          if (turns.over) await turns.next();
        }
        await revisit((entry) => {
          const share = shares.get(entry.id);
          if (share !== undefined) this.#settle(loadBalance(entry), share, rest);
        });
      }
      return rest;
    } catch (error) {
      rest.close();
      throw error;
    } finally {
      from.close();
      grouped.close();
    }
  }

  async #group(fields: string[], from: BucketFile, to: BucketFile, signal: AbortSignal): Promise<void> {
    const positions = this.#history.shapes.map((names) => fields.map((name) => names.indexOf(name)));
    const turns = new Turns(signal);
    for (let bucket = 0; bucket < BUCKETS; bucket++) {
      await from.visit(
        bucket,
        (entry) => {
          const balance = loadBalance(entry);
          const sample = sampleOf(balance);
          const hashes = Buffer.allocUnsafe(fields.length * HASH_BYTES);
          let at = 0;
          for (const position of positions[sample.shape]!) at = hashes.writeInt32LE(sample.hash(position), at);
          storeBalance(to, Buffer.concat([hashes, recordKeyOf(sample)]), balance);
        },
        signal,
      );
      if (turns.over) await turns.next();
    }
  }

  #groups(): Folder<Group> {
    return {
      begin: () => ({ old: 0, missing: 0, unmatched: 0, oldRows: 0, missingRows: 0 }),
      add: (group, entry) => {
        const balance = loadBalance(entry);
        const [old, missing] = [this.#oldCopies(balance), Math.max(0, balance.inTable - balance.inTopic)];
        group.old += old;
        group.oldRows += Math.sign(old);
        group.missing += missing;
        group.missingRows += Math.sign(missing);
        if (old === 0) group.unmatched += balance.unmatched;
        return 0;
      },
    };
  }

  /** How much of each of the group's counts is paired; `undefined` if that would be a guess. */
  #shareOut(group: Group, excused: boolean): Group | undefined {
    const unmatched = Math.min(group.old, group.unmatched);
    const missing = Math.min(group.old - unmatched, group.missing);
    const old = unmatched + missing;
    const isChoice = (part: number, whole: number, rows: number) => part > 0 && part < whole && rows > 1;
    const isGuess = isChoice(old, group.old, group.oldRows) || isChoice(missing, group.missing, group.missingRows);
    if (isGuess || (missing > 0 && !excused)) {
      this.doubtful += Math.max(group.old - unmatched, group.missing);
      return undefined;
    }
    this.paired += missing;
    return { ...group, old, missing, unmatched };
  }

  /** Takes the row's part out of `share`. */
  #settle(balance: Balance, share: Group, rest: BucketFile): void {
    const take = (count: 'old' | 'missing' | 'unmatched', most: number): number => {
      const part = Math.min(share[count], most);
      share[count] -= part;
      return part;
    };
    const old = this.#oldCopies(balance);
    if (old === 0) balance.unmatched -= take('unmatched', balance.unmatched);
    balance.inTopic += take('missing', Math.max(0, balance.inTable - balance.inTopic)) - take('old', old);
    if (balance.inTable === balance.inTopic && balance.unmatched === 0) return;
    this.note(balance);
    storeBalance(rest, sampleOf(balance).key, balance);
  }
}
