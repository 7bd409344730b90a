/**
 * Leaves out what is undefined, and the flags that are false, and puts the rest in one order. So equal definitions are
 * equal as objects and as JSON, however they came about.
 */
export function plainData<T extends object>(value: T): T {
  const entries = Object.entries(value)
    .filter(([key, field]) => field !== undefined && (field !== false || key === 'nullable'))
    .sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(entries) as T;
}
