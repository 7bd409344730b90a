import type { CaptureState } from '../../capture/state.ts';
import { qualifiedName, type Table } from '../../schema/table.ts';

/** Brings a state that was written in `format` to the present one. What a later format merely added may be absent. */
export function migrated(state: CaptureState, format: number): CaptureState {
  if (format > 1) return state;
  const keepsNullableKey = state.tables
    .filter(({ captured, definition }) => captured && definition !== undefined && hadNullableKey(definition))
    .map(qualifiedName);
  return keepsNullableKey.length === 0 ? state : { ...state, keepsNullableKey };
}

/** Format 1's connectors fell back on a unique key with a nullable column when a table had no better one. */
function hadNullableKey({ primaryKey, uniqueKeys, columns }: Table): boolean {
  const nullable = new Set(columns.filter((column) => column.nullable).map(({ name }) => name.toLowerCase()));
  const candidates = uniqueKeys.filter((key) => !key.functional && key.columns.length > 0);
  return (
    primaryKey.length === 0 &&
    candidates.length > 0 &&
    candidates.every((key) => key.columns.some((name) => nullable.has(name.toLowerCase())))
  );
}
