import { describe, expect, test } from 'vitest';
import { unlogged } from '../capture/definitions/steps.ts';
import { ownServer } from '../mysql/own-server.ts';
import { minimal } from '../skip/steps.ts';
import { purgeEverything } from '../sources/steps.ts';
import { stop } from '../state/mid-snapshot.ts';
import { scratchDatabase } from '../support/database.ts';
import { startWorkload } from '../support/workload.ts';
import { busyTable, isRepair, QUIET, REPAIR, reconciled, rowsIn } from './steps.ts';

const PARTITIONED = `ALTER TABLE t PARTITION BY RANGE (id)
  (PARTITION busy VALUES LESS THAN (${QUIET}), PARTITION quiet VALUES LESS THAN MAXVALUE)`;
const OTHER_ROWS = `(${QUIET + 1}, 1), (${QUIET + 2}, -2), (${QUIET + 50}, 50)`;
const SCHEDULED = { 'reconcile.interval.ms': 500 };
const sql = (text) => (database) => database.query(text);

async function reconfigure(file, connector, changes, meanwhile = () => {}) {
  await stop(file.daemon, connector);
  await meanwhile();
  await file.daemon.rest.patch(`${connector.path}/config`, changes);
  await file.daemon.rest.put(`${connector.path}/resume`);
  await connector.caughtUp();
}

/** Each changes rows of `t` that the workload leaves alone, in a way that gives the connector no row events to publish. */
const CHANGES = {
  'a swap by RENAME': {
    code: 'table-replaced',
    change: sql(`CREATE TABLE fresh LIKE t; INSERT INTO fresh VALUES ${OTHER_ROWS}; RENAME TABLE t TO old, fresh TO t`),
  },
  'a dropped partition': {
    code: 'rows-not-logged',
    setUp: PARTITIONED,
    change: sql('ALTER TABLE t DROP PARTITION quiet'),
  },
  'an exchanged partition': {
    code: 'rows-not-logged',
    setUp: `CREATE TABLE spare LIKE t; INSERT INTO spare VALUES ${OTHER_ROWS}; ${PARTITIONED}`,
    change: sql('ALTER TABLE t EXCHANGE PARTITION quiet WITH TABLE spare'),
  },
  'a skipped TRUNCATE': { code: 'truncate-skipped', change: sql('TRUNCATE t') },
  'an ALTER that rewrites values': {
    code: 'values-rewritten',
    setUp: `ALTER TABLE t ADD note VARCHAR(9); UPDATE t SET note = 'long note' WHERE id >= ${QUIET}`,
    change: sql("SET sql_mode = ''; ALTER TABLE t MODIFY note VARCHAR(4); SET sql_mode = DEFAULT"),
  },
  'a purged gap': {
    code: 'binlog-gap',
    needsOwnServer: true,
    options: { 'snapshot.mode': 'when_needed' },
    change: (database, connector, file) =>
      reconfigure(file, connector, {}, async () => {
        await database.query(`DELETE FROM t WHERE id > ${QUIET + 9}`);
        await purgeEverything(database);
      }),
  },
  'a skipped event': {
    code: 'event-skipped',
    async change(database, connector, { daemon }) {
      await database.query(minimal(`UPDATE t SET val = -1 WHERE id >= ${QUIET}`));
      await connector.failure();
      expect((await daemon.rest.post(`/tailrace${connector.path}/skip`, {})).status).toBe(202);
      await daemon.rest.waitForTask(connector.name, 'RUNNING');
      await expect
        .poll(() => connector.timeline('skip'))
        .toMatchObject([{ table: `${database.name}.t`, message: expect.stringContaining('RowImageError') }]);
    },
  },
  'a time outside the config': {
    code: 'older-records',
    setUp: 'CREATE TABLE u LIKE t',
    async change(database, connector, file) {
      await reconfigure(file, connector, { 'table.include.list': `${database.name}.u` });
      await database.query(`DELETE FROM t WHERE id > ${QUIET + 9}`);
      await connector.caughtUp();
      await reconfigure(file, connector, { 'table.include.list': `${database.name}.t` });
    },
  },
  'a cascade, on a schedule': {
    code: 'topic-differs',
    options: SCHEDULED,
    setUp: `CREATE TABLE parent (id INT PRIMARY KEY); INSERT INTO parent VALUES (1);
      ALTER TABLE t ADD parent INT, ADD FOREIGN KEY (parent) REFERENCES parent (id) ON DELETE CASCADE;
      UPDATE t SET parent = 1 WHERE id > ${QUIET + 9}`,
    change: sql('DELETE FROM parent'),
  },
  'a write under sql_log_bin=0, on a schedule': {
    code: 'topic-differs',
    options: SCHEDULED,
    change: sql(unlogged(`DELETE FROM t WHERE id = ${QUIET}; REPLACE INTO t VALUES ${OTHER_ROWS}`)),
  },
};

export function testUnloggedChanges(file, server) {
  async function begin({ setUp, needsOwnServer, options }, mode) {
    const database = await scratchDatabase(needsOwnServer ? await ownServer(server) : server);
    const table = await busyTable(database);
    if (setUp) await database.query(setUp);
    const connector = await reconciled(file, database, {
      'table.include.list': `${database.name}.t`,
      ...options,
      ...mode,
    });
    const { records } = connector.follow('t');
    const quietRows = () => database.query(`SELECT * FROM t WHERE id >= ${QUIET} ORDER BY id`);
    const quietRecords = () => rowsIn(records).filter(({ id }) => id >= QUIET);
    await expect.poll(quietRecords).toEqual(await quietRows());
    return { database, table, connector, records, quietRows, quietRecords };
  }

  // From 9.6 on, MySQL logs the rows of a cascade.
  const names = Object.keys(CHANGES).filter((name) => server !== 'mysql-9' || !name.includes('cascade'));

  describe.each(names)(`%s on ${server}`, (name) => {
    const kind = CHANGES[name];

    test('is a warning under report, and nothing is repaired', async () => {
      const { database, connector, records, quietRows, quietRecords } = await begin(kind, {});
      await kind.change(database, connector, file);
      const warning = await connector.warnings.standing(kind.code, `${database.name}.t`);
      expect(warning.remedy).toContain(`tailrace verify ${connector.name} --repair`);

      await connector.whileStopped();
      await database.query('INSERT INTO t (id, val) VALUES (-1000, 0)');
      await expect.poll(() => records.some(({ key }) => key.id === -1000)).toBe(true);
      expect(await connector.warnings.standing(kind.code)).toEqual(warning);
      expect(quietRecords()).not.toEqual(await quietRows());
      expect(records.filter(isRepair)).toEqual([]);
    });

    test('is put right under repair, while the table is written to', async () => {
      const { database, table, connector, quietRows, quietRecords } = await begin(kind, REPAIR);
      const before = await quietRows();
      const workload = startWorkload([table]);
      await workload.advance(10);
      await kind.change(database, connector, file);
      expect(await quietRows()).not.toEqual(before);

      await expect.poll(quietRecords).toEqual(await quietRows());
      await connector.verdictWhere(({ verdict, drifts }) => verdict !== undefined && drifts.length === 0);
      await workload.advance(10);
      await workload.stop();
      await connector.expectComplete('t');
      expect((await connector.warnings.codes()).filter((code) => code !== 'cascading-foreign-key')).toEqual([]);
    });
  });

  describe(`an online schema change on ${server}`, () => {
    // As in gh-ost's cut-over, the copy has caught up while writers wait, and one RENAME swaps the two.
    async function swapForCopy(database, workload) {
      await database.query('CREATE TABLE _t_gho LIKE t; ALTER TABLE _t_gho ADD added INT, ADD KEY (val)');
      await workload?.stop();
      await database.query(`INSERT INTO _t_gho (id, val) SELECT id, val FROM t;
        RENAME TABLE t TO _t_del, _t_gho TO t; DROP TABLE _t_del`);
    }

    test('is a mild warning under report', async () => {
      const { database, connector } = await begin({}, {});
      await swapForCopy(database);
      expect((await connector.warnings.standing('table-replaced')).message).toContain('nothing is wrong');
    });

    test('publishes nothing under repair, and its warning clears', async () => {
      const { database, table, connector, records } = await begin({}, REPAIR);
      const earlier = startWorkload([table]);
      await earlier.advance(20);
      await swapForCopy(database, earlier);
      const later = startWorkload([table], { seed: 2 });
      const verdict = await connector.verdictWhere(({ verdict }) => verdict !== undefined);
      await later.stop();
      expect(verdict).toMatchObject({ verdict: 'agree', repaired: 0, drifts: [] });
      expect(await connector.warnings.list()).toEqual([]);

      const keysAndValues = () => rowsIn(records).map(({ id, val }) => ({ id, val }));
      await expect.poll(keysAndValues).toEqual(await database.query('SELECT id, val FROM t ORDER BY id'));
      expect(records.filter(isRepair)).toEqual([]);
    });
  });
}
