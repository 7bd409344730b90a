/** What a worker says of itself when it joins. */
export interface Claim {
  /** The connectors that it runs, or has not finished stopping. */
  readonly holds: readonly string[];
  /** The generation in which it was last given any. */
  readonly generation: number;
}

export interface Placement {
  readonly connectors: readonly string[];
  /** Taken from this worker and given to nobody yet: it stops them, and then asks for another round. */
  readonly leaving: readonly string[];
}

interface Share {
  readonly claim: Claim;
  readonly kept: string[];
  readonly given: string[];
  readonly leaving: string[];
  /** How many of the others' leaving connectors it is due in the next round. */
  due: number;
}

const load = (share: Share): number => share.kept.length + share.given.length + share.due;
const lightest = (shares: readonly Share[]): Share => shares.reduce((a, b) => (load(b) < load(a) ? b : a));
const heaviest = (shares: readonly Share[]): Share => shares.reduce((a, b) => (load(b) > load(a) ? b : a));

/** Leaves each connector where it runs, but for the fewest moves that bring all workers within one of each other. */
export function place(connectors: readonly string[], claims: readonly Claim[]): Placement[] {
  const shares: Share[] = claims.map((claim) => ({ claim, kept: [], given: [], leaving: [], due: 0 }));
  const free = new Set(connectors.toSorted());
  // A worker that was frozen may still claim what has since been given to another.
  for (const share of shares.toSorted((a, b) => b.claim.generation - a.claim.generation)) {
    share.kept.push(...share.claim.holds.filter((name) => free.delete(name)));
  }
  for (const name of free) lightest(shares).given.push(name);
  while (load(heaviest(shares)) - load(lightest(shares)) > 1) {
    const { kept, leaving } = heaviest(shares);
    leaving.push(kept.pop()!);
    lightest(shares).due++;
  }
  return shares.map(({ kept, given, leaving }) => ({ connectors: [...kept, ...given], leaving }));
}
