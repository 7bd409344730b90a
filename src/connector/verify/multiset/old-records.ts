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

/** What follows if a row and an old record are equal in only some columns. `differing` leaves one missing and one extra. */
type PartialMatch = 'same' | 'doubtful' | 'differing';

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
 * their whole values, that is one extra row and one missing row or unmatched delete. This pairs them up again, one shape
 * of record at a time: first on the columns that it shares with the table, and then on those of these that have not been
 * redefined. So a column is compared in every record that has it, although older records lack it.
 */
export class OldRecords {
  /** Rows of the table that were paired with an old record. */
  paired = 0;
  /** Copies that could be paired in more than one way, or only by excusing a column that a drift may have left wrong. */
  doubtful = 0;
  readonly #history: History;
  readonly #publishesMissing: boolean;
  readonly #lastRedefinition: number;
  readonly #shapes = new Set<number>();
  /** For each shape, the time of the oldest of its old records that are not yet paired. */
  readonly #oldest = new Map<number, number>();
  /** The shape whose records are being paired. */
  #pairing: number | undefined;

  /** `publishesMissing`: a repair would publish the rows that the topic lacks. */
  constructor(history: History, publishesMissing: boolean) {
    this.#history = history;
    this.#publishesMissing = publishesMissing;
    this.#lastRedefinition = Math.max(...history.redefinedAt.values());
  }

  /** Call it for each unbalanced row. */
  note(balance: Balance): void {
    this.#shapes.add(sampleOf(balance).shape);
    if (this.#oldCopies(balance, balance.record?.shape) === 0) return;
    const { shape, timestamp } = balance.record!;
    this.#oldest.set(shape, Math.min(timestamp, this.#oldest.get(shape) ?? timestamp));
  }

  /** Leaves in a new file, under their identities, the balances that remain. It closes the file that it is given. */
  async pair(unbalanced: BucketFile, signal: AbortSignal): Promise<BucketFile> {
    const { shapes, shape: current, redefinedAt, drifts } = this.#history;
    const others = (current === undefined ? [...this.#shapes] : [current]).map((shape) => shapes[shape]!);
    // The narrowest go first: a group that is left out as doubtful then takes the wider records of its rows with it.
    const rounds = [...this.#oldest.keys()]
      .map((shape) => ({ shape, common: shapes[shape]!.filter((name) => others.every((it) => it.includes(name))) }))
      .sort((a, b) => a.common.length - b.common.length);
    let file = unbalanced;
    for (const { shape, common } of rounds) {
      this.#pairing = shape;
      if (shape !== current) file = await this.#pairOn(common, this.#matchWithout(common), file, signal);
      const oldest = this.#oldest.get(shape) ?? Number.POSITIVE_INFINITY;
      const stable = common.filter((name) => !(redefinedAt.has(name) && redefinedAt.get(name)! >= oldest));
      if (stable.length < common.length)
        file = await this.#pairOn(stable, drifts.unexamined ? 'doubtful' : 'same', file, signal);
    }
    return file;
  }

  /** For records that have only the `common` ones of the table's columns. */
  #matchWithout(common: readonly string[]): PartialMatch {
    const { shapes, shape, drifts } = this.#history;
    if (drifts.misread) return 'doubtful';
    if (!drifts.lostChanges || shape === undefined || common.length === shapes[shape]!.length) return 'same';
    return this.#publishesMissing ? 'differing' : 'doubtful';
  }

  #oldCopies({ record, inTopic, inTable }: Balance, shape = this.#pairing): number {
    if (inTopic <= inTable || record!.shape !== shape) return 0;
    const isOld = record!.shape !== this.#history.shape || record!.timestamp <= this.#lastRedefinition;
    return isOld ? inTopic - inTable : 0;
  }

  async #pairOn(fields: string[], match: PartialMatch, from: BucketFile, signal: AbortSignal): Promise<BucketFile> {
    const [grouped, rest] = [new BucketFile(from.directory), new BucketFile(from.directory)];
    try {
      await this.#group(fields, from, grouped, signal);
      this.#oldest.clear();
      const turns = new Turns(signal);
      for await (const { sums, revisit } of foldBy(grouped, this.#groups(), { signal })) {
        const shares = new Map<string, Group | undefined>();
        for (const [id, group] of sums) {
          shares.set(id, this.#shareOut(group, match));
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
          // A record that lacks one of the fields is a group by itself.
          if (positions[sample.shape]!.includes(-1)) return void storeBalance(to, sample.key, balance);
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
  #shareOut(group: Group, match: PartialMatch): Group | undefined {
    const unmatched = Math.min(group.old, group.unmatched);
    const missing = match === 'differing' ? 0 : Math.min(group.old - unmatched, group.missing);
    const old = unmatched + missing;
    const isChoice = (part: number, whole: number, rows: number) => part > 0 && part < whole && rows > 1;
    const isGuess = isChoice(old, group.old, group.oldRows) || isChoice(missing, group.missing, group.missingRows);
    if (isGuess || (missing > 0 && match === 'doubtful')) {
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
