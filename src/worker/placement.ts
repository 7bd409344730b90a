/** What a worker says of itself when it joins. */
export interface Claim {
  /** The connectors that it runs, or has not finished stopping. */
  readonly holds: readonly string[];
  /** The generation in which it was last given any. */
  readonly generation: number;
}

export interface Placement {
  /** For each claim, in their order. */
  readonly shares: readonly (readonly string[])[];
  /** Taken from their holder and given to nobody yet: the holder stops them, and then asks for another round. */
  readonly moving: readonly string[];
}

interface Share {
  readonly claim: Claim;
  readonly kept: string[];
  readonly given: string[];
  /** How many of the moving connectors it is due in the next round. */
  due: number;
}

const load = (share: Share): number => share.kept.length + share.given.length + share.due;
const lightest = (shares: readonly Share[]): Share => shares.reduce((a, b) => (load(b) < load(a) ? b : a));
const heaviest = (shares: readonly Share[]): Share => shares.reduce((a, b) => (load(b) > load(a) ? b : a));

/** Leaves each connector where it runs, but for the fewest moves that bring all workers within one of each other. */
export function place(connectors: readonly string[], claims: readonly Claim[]): Placement {
  const shares: Share[] = claims.map((claim) => ({ claim, kept: [], given: [], due: 0 }));
  const free = new Set(connectors.toSorted());
  // A worker that was frozen may still claim what has since been given to another.
  for (const share of shares.toSorted((a, b) => b.claim.generation - a.claim.generation)) {
    share.kept.push(...share.claim.holds.filter((name) => free.delete(name)));
  }
  for (const name of free) lightest(shares).given.push(name);
  const moving: string[] = [];
  while (load(heaviest(shares)) - load(lightest(shares)) > 1) {
    moving.push(heaviest(shares).kept.pop()!);
    lightest(shares).due++;
  }
  return { shares: shares.map((share) => [...share.kept, ...share.given]), moving };
}
