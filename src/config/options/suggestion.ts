import { distance } from 'fastest-levenshtein';

function simplify(name: string): string {
  return name.toLowerCase().replace(/[_-]/g, '.');
}

/** The candidate that `written` most likely misspells, if any is near enough. */
export function suggest(written: string, candidates: Iterable<string>): string | undefined {
  const simple = simplify(written);
  let best: string | undefined;
  let limit = simple.length < 5 ? 1 : simple.length < 24 ? 2 : 3;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - simple.length) > limit) continue;
    const edits = distance(simple, simplify(candidate));
    if (edits > limit) continue;
    best = candidate;
    limit = edits - 1;
  }
  return best;
}
