import { createHash } from 'node:crypto';

/** Returns a function that gives integers below a bound, the same ones for the same seed. */
export function seededRandom(seed: number | string) {
  let draws = 0;
  return (bound: number) => createHash('md5').update(`${seed}/${draws++}`).digest().readUInt32BE() % bound;
}
