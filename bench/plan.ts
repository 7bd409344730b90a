import type { Contender } from './contenders.ts';
import type { Results } from './results.ts';
import type { Rig } from './rig.ts';
import type { Workers } from './workers.ts';

/** What is to be measured, on what, and where the figures go. */
export interface Plan {
  rig: Rig;
  workers: Workers;
  results: Results;
  contenders: Contender[];
  repetitions: number;
  rows: number;
  /** For latency and for idleness. */
  windowSeconds: number;
  /** A trial that takes longer fails. */
  limitSeconds: number;
}
