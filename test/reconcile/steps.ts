import { expect } from 'vitest';
import { capture } from '../capture/definitions/steps.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { waitFor } from '../support/wait-for.ts';

export const REPAIR = { 'reconcile.mode': 'repair' };
/** The workload writes no key from here on, so only a repair can put such a row right. */
export const QUIET = 100_000;

/** The table `t`, for the workload, with 20 more rows that the workload leaves alone. */
export async function busyTable(database, rows = 200) {
  const table = await createKeyedTable(database, 'integer', { name: 't', rows });
  await database.query('INSERT INTO t VALUES ?', [Array.from({ length: 20 }, (_, n) => [QUIET + n, n])]);
  return table;
}

/** What a consumer of these records holds, by `id`. */
export function rowsIn(records) {
  const last = new Map(records.map(({ key, value }) => [key.id, value?.after]));
  return [...last.values()].filter(Boolean).sort((a, b) => a.id - b.id);
}

export const isRepair = ({ value }) => value?.source.snapshot === 'incremental';

export async function verdictsOf({ rest }, { path }) {
  const { status, text, body } = await rest.get(`/tailrace${path}/verdicts`);
  expect(status, text).toBe(200);
  return body.tables;
}

/** A connector that has caught up. */
export async function reconciled(file, database, options = {}) {
  const connector = await capture(file, database, options);
  await connector.caughtUp();
  const verdicts = () => verdictsOf(file.daemon, connector);

  /** Waits until the table's entry among the verdicts satisfies `holds`, and returns it. */
  function verdictWhere(holds, table = 't') {
    let last;
    const check = async () => {
      last = (await verdicts()).find((it) => it.table === `${database.name}.${table}`);
      return last && holds(last) && last;
    };
    return waitFor(check, { what: () => `a verdict where ${holds}; the last was ${JSON.stringify(last)}` });
  }

  const timeline = async (kind) =>
    (await file.daemon.rest.get(`/tailrace${connector.path}/timeline`)).body.timeline.filter((it) => it.kind === kind);

  return { ...connector, timeline, verdicts, verdictWhere };
}
