import fc from 'fast-check';
import { expect, test } from 'vitest';
import { place } from '../../src/worker/placement.ts';

const NAMES = Array.from({ length: 24 }, (_, index) => `c${index}`);
const claim = fc.record({ holds: fc.subarray(NAMES), generation: fc.integer({ min: -1, max: 3 }) });
const claims = fc.array(claim, { minLength: 1, maxLength: 6 });
const check = (predicate) => fc.assert(fc.property(fc.subarray(NAMES), claims, predicate), { seed: 1, numRuns: 200 });
const nextRound = (placements) => placements.map(({ connectors }) => ({ holds: connectors, generation: 4 }));

test('a connector goes to one worker at most, and never past the one that held it last', () => {
  check((connectors, claims) => {
    const placements = place(connectors, claims);
    const placed = placements.flatMap((placement) => [...placement.connectors, ...placement.leaving]);
    expect(placed.toSorted()).toEqual(connectors.toSorted());
    placements.forEach((placement, index) => {
      for (const name of [...placement.connectors, ...placement.leaving]) {
        const holders = claims.filter(({ holds }) => holds.includes(name));
        if (holders.length === 0) continue;
        expect(holders).toContain(claims[index]);
        expect(claims[index].generation).toBe(Math.max(...holders.map(({ generation }) => generation)));
      }
    });
  });
});

test('the second round places every connector evenly, and a third changes nothing', () => {
  check((connectors, claims) => {
    const second = place(connectors, nextRound(place(connectors, claims)));
    const loads = second.map((placement) => placement.connectors.length);
    expect(loads.reduce((a, b) => a + b)).toBe(connectors.length);
    expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(1);
    expect(place(connectors, nextRound(second))).toEqual(second);
  });
});

test('a worker that leaves moves only its own connectors, and one that joins takes only its share', () => {
  check((connectors, claims) => {
    const settled = nextRound(place(connectors, nextRound(place(connectors, claims))));
    const moved = (workers) => place(connectors, workers).flatMap(({ leaving }) => leaving);
    if (settled.length > 1) expect(moved(settled.slice(1))).toEqual([]);
    const share = Math.floor(connectors.length / (settled.length + 1));
    expect(moved([...settled, { holds: [], generation: -1 }])).toHaveLength(share);
  });
});
