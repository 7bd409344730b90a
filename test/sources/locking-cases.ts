import { expect, test } from 'vitest';
import { readsIn } from '../capture/summaries.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { startWorkload } from '../support/workload.ts';

export const LOCKING = { 'scan.incremental.snapshot.enabled': false };
export const asAdmin = ({ admin }) => ({ 'database.user': admin.user, 'database.password': admin.password });

/** `serverOf` gives a server of the file's own, since the global lock would stop other tests. */
export function testLockingSnapshot(file, name, serverOf) {
  test(`${name}: the locking snapshot is one point in time for all tables, and changes follow it`, async () => {
    const server = await serverOf();
    const database = await scratchDatabase(server);
    const tables = [
      await createKeyedTable(database, 'integer', { rows: 1500 }),
      await createKeyedTable(database, 'text'),
    ];
    await database.query('CREATE TABLE with_nothing (id INT PRIMARY KEY)');
    const workload = startWorkload(tables);
    const connector = await file.capture(database, { ...LOCKING, ...asAdmin(server) });
    await connector.streaming();
    await workload.advance(30);
    await workload.stop();

    const reads = [];
    for (const table of tables) {
      const records = await connector.expectHistory(table);
      expect(records.findLastIndex(({ value }) => value?.op === 'r')).toBe(readsIn(records).length - 1);
      reads.push(...readsIn(records).map(({ value }) => value.source));
    }
    expect(new Set(reads.map(({ file, pos }) => `${file}:${pos}`)).size).toBe(1);
    expect(reads.map(({ snapshot }) => snapshot).filter((marker) => marker !== 'true')).toEqual([
      'first',
      'last_in_data_collection',
      'first_in_data_collection',
      'last',
    ]);
  });
}
