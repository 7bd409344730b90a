import type { Connection } from './connection.ts';

/** By table, the columns of its primary key, else of a unique key of NOT NULL columns. */
export async function listKeys(connection: Connection, database: string): Promise<Map<string, string[]>> {
  const parts = await connection.query<{ owner: string; name: string; part: string | null; nullable: string }>(
    'SELECT TABLE_NAME AS owner, INDEX_NAME AS name, COLUMN_NAME AS part, NULLABLE AS nullable ' +
      'FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = ? AND NON_UNIQUE = 0 ' +
      "ORDER BY INDEX_NAME <> 'PRIMARY', INDEX_NAME, SEQ_IN_INDEX",
    [database],
  );
  const indexes = new Map<string, typeof parts>();
  for (const part of parts) {
    const id = JSON.stringify([part.owner, part.name]);
    indexes.set(id, [...(indexes.get(id) ?? []), part]);
  }
  const keys = new Map<string, string[]>();
  for (const index of indexes.values()) {
    const { owner } = index[0]!;
    if (keys.has(owner) || index.some(({ part, nullable }) => part === null || nullable === 'YES')) continue;
    const columns = index.map(({ part }) => part!);
    keys.set(owner, columns);
  }
  return keys;
}
