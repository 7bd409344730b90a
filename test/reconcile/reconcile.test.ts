import { expect, test } from 'vitest';
import { changesIn, unlogged } from '../capture/definitions/steps.ts';
import { runCli } from '../cli/run-cli.ts';
import { stop } from '../state/mid-snapshot.ts';
import { createConnector, daemonForFile } from '../support/connector.ts';
import { startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { uniqueName } from '../support/names.ts';
import { startWorkload } from '../support/workload.ts';
import { drift, smallDatabase, verify } from '../verify/verifying.ts';
import { busyTable, isRepair, QUIET, REPAIR, reconciled, rowsIn, verdictsOf } from './steps.ts';

const file = daemonForFile();

const DAILY = { 'reconcile.interval.ms': 86_400_000 };
/** A table of 200 rows then takes minutes to verify. */
const SLOWLY = { 'snapshot.max.rows.per.second': 1, 'scan.incremental.snapshot.chunk.size': 1 };

const configure = (connector, changes) => file.daemon.rest.patch(`${connector.path}/config`, changes);
const reconciling = async (connector) => (await connector.progress()).reconciling?.table;

/** A connector that is in the middle of a slow repair of `t`. */
async function slowlyRepairing() {
  const database = await scratchDatabase();
  await busyTable(database);
  await database.query('CREATE TABLE empty_one (id INT PRIMARY KEY)');
  const connector = await reconciled(file, database);
  await database.query(
    'RENAME TABLE t TO old; CREATE TABLE t LIKE old; INSERT INTO t SELECT * FROM old; DROP TABLE old',
  );
  await connector.caughtUp();
  await configure(connector, { ...REPAIR, ...SLOWLY });
  await expect.poll(() => reconciling(connector)).toBe(`${database.name}.t`);
  return { database, connector };
}

test('a repair that is cut short by SIGKILL goes on by itself, and publishes each difference once', async () => {
  const [daemon, database] = await Promise.all([startDaemon(), scratchDatabase()]);
  const table = await busyTable(database, 50);
  const doomed = Array.from({ length: 1500 }, (_, n) => [QUIET + 100 + n, n]);
  await database.query('CREATE TABLE fresh LIKE t; INSERT INTO fresh SELECT * FROM t; INSERT INTO t VALUES ?', [
    doomed,
  ]);
  const connector = await reconciled(
    { daemon, capture: (...given) => createConnector(daemon, file.kafka, ...given) },
    database,
    { ...REPAIR, 'table.include.list': `${database.name}.t`, 'snapshot.max.rows.per.second': 500 },
  );
  const follower = connector.follow('t');
  const repairs = () => follower.records.filter((it) => isRepair(it) && it.key.id >= QUIET);
  await database.query('RENAME TABLE t TO old, fresh TO t');
  const workload = startWorkload([table]);
  await follower.until(() => repairs().length > 0);
  await daemon.kill();
  expect(repairs().length).toBeLessThan(doomed.length);

  await daemon.start();
  const verdict = await connector.verdictWhere(({ drifts, verdict }) => verdict !== undefined && drifts.length === 0);
  await workload.stop();
  expect(verdict.verdict).toBe('repaired');
  expect(verdict.extra).toBeLessThan(doomed.length);
  await expect.poll(() => rowsIn(follower.records)).toEqual(await database.query('SELECT * FROM t ORDER BY id'));
  expect(
    repairs()
      .map(({ key }) => key.id)
      .sort(),
  ).toEqual(doomed.map(([id]) => id).sort());
  expect(await connector.warnings.list()).toEqual([]);
});

test('verdicts are on every worker and in every state, keep the schedule across a restart, and go with their table', async () => {
  const database = await smallDatabase();
  await database.query('CREATE TABLE u LIKE t');
  const began = Date.now();
  const connector = await reconciled(file, database, DAILY);
  await connector.verdictWhere(({ verdict }) => verdict, 'u');
  const verdicts = await connector.verdicts();
  expect(verdicts).toMatchObject([
    { table: `${database.name}.t`, verdict: 'agree', rows: 3, drifts: [] },
    { table: `${database.name}.u`, verdict: 'agree', rows: 0 },
  ]);
  expect(verdicts[0].at).toBeGreaterThan(began);

  await stop(file.daemon, connector);
  const other = await startDaemon({ group: file.daemon.group });
  expect(await verdictsOf(other, connector)).toEqual(verdicts);
  await other.stop();
  await file.daemon.rest.put(`${connector.path}/resume`);
  await database.query('DROP TABLE u; CREATE TABLE v LIKE t');
  await connector.verdictWhere(({ verdict }) => verdict, 'v');
  expect(await connector.verdicts()).toEqual([verdicts[0], expect.objectContaining({ table: `${database.name}.v` })]);
});

test('a difference that a requested verification finds is a drift, until a repair', async () => {
  const database = await smallDatabase();
  const connector = await reconciled(file, database);
  await drift(database);
  await verify(file.daemon, connector);
  const counts = { missing: 1, extra: 1, differing: 1 };
  expect(await connector.verdicts()).toMatchObject([{ verdict: 'differ', ...counts, drifts: ['topic-differs'] }]);
  const labels = `connector="${connector.name}",table="${database.name}.t"`;
  const metrics = async () => (await file.daemon.rest.get('/metrics')).text.split('\n');
  const [{ at }] = await connector.verdicts();
  expect(await metrics()).toEqual(
    expect.arrayContaining([
      `tailrace_drifted_tables{connector="${connector.name}"} 1`,
      `tailrace_table_verdict{${labels},verdict="differ"} 1`,
      `tailrace_table_verified_timestamp_seconds{${labels}} ${at / 1000}`,
    ]),
  );
  const status = await runCli(['status', connector.name, '--url', file.daemon.url]);
  expect(status.stdout).toMatch(new RegExp(`verified +1 table\n +${database.name}.t +differ +.* ago\n`));

  await configure(connector, REPAIR);
  expect(await connector.verdictWhere(({ drifts }) => drifts.length === 0)).toMatchObject({ ...counts, repaired: 3 });
  await connector.expectComplete('t');
  expect(await metrics()).toContain(`tailrace_drifted_tables{connector="${connector.name}"} 0`);
  await expect
    .poll(async () => (await connector.timeline('verdict')).map(({ message }) => message))
    .toEqual([expect.stringMatching(/differ .*1 missing/), expect.stringMatching(/is repaired .*3 repaired/)]);
});

test('doubled records are a drift of their own, which outlasts repairs until it is accepted', async () => {
  const database = await smallDatabase();
  await database.query('CREATE TABLE k (n INT); INSERT INTO k VALUES (1)');
  const connector = await reconciled(file, database, REPAIR);
  const same = { 'topic.prefix': database.name, 'database.include.list': database.name };
  const second = await createConnector(file.daemon, file.kafka, { ...database, name: uniqueName() }, same);
  await Promise.all([connector.follow('t').atLeast(6), connector.follow('k').atLeast(2), second.streaming()]);
  await file.daemon.rest.delete(second.path);
  await database.query('TRUNCATE t');
  const doubled = await connector.verdictWhere(({ verdict }) => verdict);
  expect(doubled).toMatchObject({ verdict: 'differ', doubled: 3, repaired: 3, drifts: ['records-doubled'] });

  await verify(file.daemon, connector, { accept: true, repair: true });
  await connector.whileStopped();
  await connector.streaming();
  expect(await verify(file.daemon, connector)).toMatchObject({ verdict: 'agree' });
  expect(changesIn(await connector.follow('k').atLeast(3))).toEqual([{ r: { n: 1 } }, { r: { n: 1 } }, { d: null }]);
  await expect.poll(connector.warnings.codes).toEqual(['table-without-key']);
});

test('under off a drift is no warning, and is one again under report', async () => {
  const database = await smallDatabase();
  const connector = await reconciled(file, database, { 'reconcile.mode': 'off', ...DAILY });
  await database.query('TRUNCATE t');
  expect(await connector.verdictWhere(() => true)).toEqual({
    table: `${database.name}.t`,
    drifts: ['truncate-skipped'],
  });
  expect(await connector.warnings.list()).toMatchObject([
    { code: 'option-without-effect', message: expect.stringContaining('reconcile.interval.ms') },
  ]);
  await configure(connector, { 'reconcile.mode': null, 'reconcile.interval.ms': null });
  await connector.warnings.standing('truncate-skipped');
});

test('a requested verification goes first, and the repair follows it', async () => {
  const { database, connector } = await slowlyRepairing();
  const refused = await file.daemon.rest.post(`/tailrace${connector.path}/verify`, { tables: ['no.such'] });
  expect([refused.status, await reconciling(connector)]).toEqual([400, `${database.name}.t`]);
  expect(await verify(file.daemon, connector, { tables: ['.*empty_one'] })).toMatchObject({ verdict: 'agree' });
  await expect.poll(() => reconciling(connector)).toBe(`${database.name}.t`);
  expect(await connector.warnings.codes()).toEqual(['table-replaced']);
});

test('a drift that comes during a repair is repaired too', async () => {
  const { database, connector } = await slowlyRepairing();
  await database.query('TRUNCATE t; INSERT INTO t VALUES (1, 1)');
  await connector.warnings.standing('truncate-skipped');
  await configure(connector, { 'snapshot.max.rows.per.second': null });
  await connector.verdictWhere(({ drifts }) => drifts.length === 0);
  await connector.expectComplete('t');
});

test('a table that cannot be judged keeps its drift, says why, and holds up no other', async () => {
  const database = await smallDatabase();
  await database.query('CREATE TABLE a LIKE t; INSERT INTO a VALUES (1, NULL)');
  const connector = await reconciled(file, database, {
    ...REPAIR,
    'snapshot.include.collection.list': `${database.name}.t`,
  });
  await database.query(`CREATE TABLE fresh LIKE a; ${unlogged('INSERT INTO fresh SELECT * FROM a')};
    RENAME TABLE a TO old, fresh TO a; DROP TABLE old; TRUNCATE t`);
  const stuck = await connector.warnings.standing('reconcile-stuck', `${database.name}.a`);
  expect(stuck.message).toContain('snapshot.include.collection.list leaves the table out');
  await connector.verdictWhere(({ verdict }) => verdict === 'repaired');
  expect(await connector.verdictWhere(() => true, 'a')).toMatchObject({
    verdict: 'unjudged',
    drifts: ['table-replaced'],
  });

  await verify(file.daemon, connector, { accept: true });
  await expect.poll(connector.warnings.list).toEqual([]);
});
