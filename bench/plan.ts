import type { Contender } from './contenders.ts';

export interface Plan {
  contenders: Contender[];
  repetitions: number;
  rows: number;
  latencySeconds: number;
}
