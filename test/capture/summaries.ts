/** Each record in short, such as `u 1:a>b`, for a table of `id` and `val`. Tombstones are left out. */
export function summaries(records) {
  return records
    .filter(({ value }) => value)
    .map(
      ({ value: { op, before, after } }) =>
        `${op} ${(after ?? before).id}:${[before?.val, after?.val].filter(Boolean).join('>')}`,
    );
}

export const readsIn = (records) => records.filter(({ value }) => value?.op === 'r');
