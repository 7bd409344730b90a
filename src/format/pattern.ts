/** A user's regular expression. The config compiles it, so that it runs in linear time. */
export interface Pattern {
  readonly source: string;
  /** Whether it matches the whole of `text`. */
  matches(text: string): boolean;
  /** If it matches the whole of `text`: `replacement`, with Java's `$1` and `${name}` filled in. */
  replace(text: string, replacement: string): string | undefined;
}

export function matchesAny(patterns: readonly Pattern[], text: string): boolean {
  return patterns.some((pattern) => pattern.matches(text));
}
