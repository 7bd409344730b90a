import { describe, expect, test } from 'vitest';
import { capture, changesIn, unlogged } from '../capture/definitions/steps.ts';
import { stop } from '../state/mid-snapshot.ts';
import { daemonForFile } from '../support/connector.ts';
import { topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { uniqueName } from '../support/names.ts';
import { followTopic, readTopic } from '../support/topics.ts';
import { runVerify } from '../verify/command.ts';
import { differencesOf, smallDatabase, verify } from '../verify/verifying.ts';

const file = daemonForFile();

const NO_DATA = { 'snapshot.mode': 'no_data' };
const SLOWLY = { 'snapshot.max.rows.per.second': 1, 'scan.incremental.snapshot.chunk.size': 1 };
const AT_ONCE = { 'snapshot.max.rows.per.second': 0 };
const transform = (type, options = {}) => ({
  transforms: 'a',
  ...Object.fromEntries(Object.entries({ type, ...options }).map(([name, it]) => [`transforms.a.${name}`, it])),
});
const merged = (topic) =>
  transform('org.apache.kafka.connect.transforms.RegexRouter', { regex: '.*\\..*', replacement: topic });

/** A connector that has caught up, or with `SLOWLY` has published a row of `t`. */
async function running(database, options = {}) {
  const connector = await capture(file, database, options);
  const { rest } = file.daemon;
  if (options['snapshot.max.rows.per.second']) await connector.follow('t').atLeast(1);
  else await connector.caughtUp();

  /** Stops the connector, runs `meanwhile`, and lets it catch up under the changed config. */
  async function restart(changes = {}, meanwhile = () => {}) {
    await stop(file.daemon, connector);
    await meanwhile();
    await rest.patch(`${connector.path}/config`, changes);
    await rest.put(`${connector.path}/resume`);
    await connector.caughtUp();
  }

  return {
    ...connector,
    restart,
    reset: () => rest.delete(`${connector.path}/offsets`),
    standing: (code, table = 't') => connector.warnings.standing(code, `${database.name}.${table}`),
    verify: async (table, request = {}) =>
      (await verify(file.daemon, connector, { ...request, tables: [`.*\\.${table}`] })).tables[0],
  };
}

/** What a consumer of the topic holds, by the records' keys. */
async function heldBy(topic) {
  const last = new Map(
    (await readTopic(file.kafka, topic)).map(({ key, value }) => [JSON.stringify(key), value?.after]),
  );
  return [...last.values()].filter(Boolean).sort((a, b) => a.id - b.id);
}

async function expectRepaired(connector, database, table = 't') {
  expect(await connector.verify(table, { repair: true })).toMatchObject({ verdict: 'repaired' });
  expect(await heldBy(topicOf(database, table))).toEqual(await database.query(`SELECT * FROM ${table} ORDER BY id`));
  await expect.poll(connector.warnings.list).toEqual([]);
}

async function manyRows() {
  const database = await smallDatabase();
  await database.query('INSERT INTO t VALUES ?', [Array.from({ length: 200 }, (_, n) => [n + 4, 'x'])]);
  return database;
}

describe('a change of the record key', () => {
  test.each(['DROP PRIMARY KEY, MODIFY name VARCHAR(20) NOT NULL, ADD PRIMARY KEY (id, name)', 'MODIFY id VARCHAR(9)'])(
    'by %s is a drift that a repair ends',
    async (change) => {
      const database = await smallDatabase();
      const connector = await running(database);
      await database.query(`ALTER TABLE t ${change}; DELETE FROM t WHERE id = 2`);
      expect((await connector.standing('key-changed')).remedy).toContain(`tailrace verify ${connector.name} --repair`);
      await expectRepaired(connector, database);
    },
  );

  test('by the config is a drift that a repair ends', async () => {
    const database = await smallDatabase();
    const connector = await running(database);
    await connector.restart({ 'message.key.columns': `${database.name}.t:id,name` });
    await connector.standing('key-changed');
    await expectRepaired(connector, database);
  });

  test('under no_data is not repaired by deleting the rows, until a snapshot has published them anew', async () => {
    const database = await smallDatabase();
    const connector = await running(database);
    await connector.restart(NO_DATA);
    await database.query('ALTER TABLE t MODIFY id VARCHAR(9)');
    await connector.standing('key-changed');
    const refusal = { verdict: 'unjudged', repaired: 0, reason: expect.stringContaining('Ask for a snapshot') };
    expect(await connector.verify('t', { repair: true })).toMatchObject(refusal);
    await file.daemon.rest.post(`/tailrace${connector.path}/snapshot`, { tables: ['.*\\.t'] });
    await connector.follow('t').atLeast(6);
    await connector.caughtUp();
    await expectRepaired(connector, database);
  });

  test('is none if the values stay, or the table has had no row', async () => {
    const database = await smallDatabase();
    await database.query('CREATE TABLE unused (id INT PRIMARY KEY)');
    const connector = await running(database);
    await database.query(`ALTER TABLE t MODIFY id BIGINT; ALTER TABLE unused MODIFY id CHAR(3); CREATE TABLE u (id INT); ALTER TABLE u ADD PRIMARY KEY (id);
      INSERT INTO u VALUES (1); CREATE TABLE last (id INT PRIMARY KEY); INSERT INTO last VALUES (1); TRUNCATE last`);
    await connector.standing('truncate-skipped', 'last');
    expect(await connector.warnings.list()).toHaveLength(1);
  });
});

describe('a topic that has records when its table arrives', () => {
  test('a table that returns to the config without a snapshot', async () => {
    const database = await smallDatabase();
    await database.query('CREATE TABLE u LIKE t');
    const connector = await running(database, { 'scan.newly-added-table.enabled': false });
    await connector.restart({ 'table.exclude.list': `${database.name}.t` });
    await database.query('DELETE FROM t WHERE id = 2');
    await connector.caughtUp();
    await connector.restart({ 'table.exclude.list': null });
    await connector.standing('older-records');
    await expectRepaired(connector, database);
  });

  test('a shard that returns to a merged topic, but not a new one', async () => {
    const database = await smallDatabase();
    await database.query('CREATE TABLE u LIKE t; CREATE TABLE v LIKE t');
    const without = (tables) => ({ 'table.exclude.list': `${database.name}.[${tables}]` });
    const connector = await running(database, { ...merged(uniqueName()), ...without('v') });
    await connector.restart(without('tv'));
    await connector.restart({ 'table.exclude.list': null });
    await connector.standing('older-records');
    expect(await connector.warnings.list()).toHaveLength(1);
  });

  test('a reset under no_data, and a table that is created after it', async () => {
    const database = await smallDatabase();
    await database.query('CREATE TABLE u LIKE t; INSERT INTO u SELECT * FROM t');
    const connector = await running(database);
    await connector.restart(NO_DATA, () => database.query('DROP TABLE u').then(connector.reset));
    await connector.standing('older-records');
    await database.query('CREATE TABLE u LIKE t');
    await connector.standing('older-records', 'u');
    expect(await connector.verify('t')).toMatchObject({ verdict: 'agree' });
    await expectRepaired(connector, database, 'u');
  });

  test('records under an earlier prefix keep the drift, and are not deleted', async () => {
    const [database, topic] = [await smallDatabase(), uniqueName()];
    const connector = await running(database, merged(topic));
    await connector.restart({ 'topic.prefix': uniqueName() }, () => database.query('DELETE FROM t WHERE id = 2'));
    const report = await connector.verify('t', { repair: true });
    expect(report).toMatchObject({
      verdict: 'unjudged',
      reason: expect.stringMatching(/lacks 1 .*another topic.prefix/),
    });
    expect(await heldBy(topic)).toHaveLength(3);
    await connector.standing('older-records');
  });
});

describe('a first snapshot that does not end as it began', () => {
  test('a new offset leaves a drift', async () => {
    const database = await manyRows();
    const connector = await running(database, SLOWLY);
    await connector.restart(AT_ONCE, async () => {
      const [{ partition, offset }] = (await file.daemon.rest.get(`${connector.path}/offsets`)).body.offsets;
      const offsets = [{ partition, offset: { file: offset.file, pos: offset.pos } }];
      expect((await file.daemon.rest.patch(`${connector.path}/offsets`, { offsets })).status).toBe(200);
    });
    await connector.standing('snapshot-stopped');
    await expectRepaired(connector, database);
  });

  test('a config that asks for more rows has them read', async () => {
    const database = await manyRows();
    await database.query('CREATE TABLE u LIKE t; INSERT INTO u VALUES (1, NULL)');
    const t = `${database.name}.t`;
    const narrow = {
      'snapshot.include.collection.list': t,
      'snapshot.select.statement.overrides': t,
      [`snapshot.select.statement.overrides.${t}`]: `SELECT * FROM ${t} WHERE id % 2 = 0`,
    };
    const connector = await running(database, { ...SLOWLY, ...narrow });
    await connector.restart({ ...AT_ONCE, ...Object.fromEntries(Object.keys(narrow).map((name) => [name, null])) });
    await Promise.all(['t', 'u'].map(connector.expectComplete));
    expect(await connector.warnings.list()).toEqual([]);
  });
});

describe('a table without a key', () => {
  const CHUNKED = { 'scan.incremental.snapshot.chunk.key-column': 'n' };
  const KEYLESS = 'CREATE TABLE k (n INT NOT NULL, KEY (n)); INSERT INTO k VALUES (1), (1)';

  test.each([
    ['its own topic', () => ({})],
    ['a topic that has records', merged],
  ])('that is renamed in and written to has each row once in %s', async (_name, routing) => {
    const [database, other, topic] = [await smallDatabase(), await scratchDatabase(), uniqueName()];
    await other.query(KEYLESS);
    const options = routing(topic);
    const connector = await running(database, { ...CHUNKED, ...options });
    await connector.whileStopped(() => database.query(`RENAME TABLE ${other.name}.k TO k; INSERT INTO k VALUES (5)`));
    await connector.caughtUp();
    await database.query('INSERT INTO k VALUES (9)');
    const follower = followTopic(file.kafka, options.transforms ? topic : topicOf(database, 'k'));
    const rows = () => follower.records.flatMap(({ value }) => value.after.n ?? []);
    await follower.until(() => rows().includes(9));
    expect(rows().sort()).toEqual([1, 1, 5, 9]);
  });

  test('that is read again is a drift, which a repair ends', async () => {
    const database = await scratchDatabase();
    await database.query(KEYLESS);
    const connector = await running(database, { ...CHUNKED, 'snapshot.mode': 'always' });
    await connector.restart();
    await connector.standing('keyless-rows-repeated', 'k');
    await connector.streaming();
    expect((await runVerify(file.daemon, connector.name, '--repair')).stdout).toContain('2 extra, 2 repaired');
    await connector.warnings.gone('keyless-rows-repeated');
    await file.daemon.rest.post(`/tailrace${connector.path}/snapshot`, { tables: ['.*\\.k'] });
    await connector.standing('keyless-rows-repeated', 'k');
  });

  test('that is read again, and whose unwrapped rows cannot be judged, has a drift that can be accepted', async () => {
    const database = await scratchDatabase();
    await database.query(KEYLESS);
    const unwrap = { transforms: 'u', 'transforms.u.type': 'io.debezium.transforms.ExtractNewRecordState' };
    const connector = await running(database, { ...unwrap, 'snapshot.mode': 'always' });
    await connector.restart();
    await connector.standing('keyless-rows-repeated', 'k');
    expect((await runVerify(file.daemon, connector.name, '--repair')).stdout).toContain('with --accept');
    await connector.standing('keyless-rows-repeated', 'k');
    expect((await runVerify(file.daemon, connector.name, '--accept')).stdout).toContain('were accepted');
    await connector.warnings.gone('keyless-rows-repeated');
  });
});

describe('DDL outside the binlog', () => {
  test('is found at the next start', async () => {
    const database = await smallDatabase();
    const connector = await running(database);
    await connector.restart({}, () => database.query(unlogged('ALTER TABLE t CHANGE name title VARCHAR(20)')));
    await connector.standing('definition-corrected');
    await expectRepaired(connector, database);
  });

  test('is found by a repair, which mends the values of the corrected column, and the records after it', async () => {
    const database = await scratchDatabase();
    await database.query("CREATE TABLE t (id INT PRIMARY KEY, e ENUM('paid', 'refunded'))");
    const connector = await running(database);
    await database.query(`${unlogged("ALTER TABLE t MODIFY e ENUM('new', 'paid')")}; INSERT INTO t VALUES (1, 'paid')`);
    const follower = connector.follow('t');
    expect(changesIn(await follower.atLeast(1))).toEqual([{ c: { id: 1, e: 'refunded' } }]);
    await expectRepaired(connector, database);
    await database.query("INSERT INTO t VALUES (2, 'new')");
    await connector.expectComplete('t');
  });
});

test.each([
  ['a truncation that a transform drops', 'TRUNCATE t', 'truncate-skipped', 'a transform drops'],
  ['an engine that keeps no rows', 'ALTER TABLE t ENGINE = BLACKHOLE', 'rows-not-logged', 'without row events'],
])('%s is a drift, and a known difference cannot be accepted', async (_name, sql, code, words) => {
  const database = await smallDatabase();
  const unwrapped = transform('io.debezium.transforms.ExtractNewRecordState');
  const connector = await running(database, { ...unwrapped, 'skipped.operations': 'none' });
  await database.query(sql);
  expect((await connector.standing(code)).message).toContain(words);
  expect(await connector.verify('t', { accept: true })).toMatchObject({ verdict: 'differ', extra: 3 });
  expect(await connector.warnings.codes()).toContain(code);
});

test('a table that is renamed within a merged topic keeps its rows through repairs, also under no_data', async () => {
  const [database, topic] = [await smallDatabase(), uniqueName()];
  const connector = await running(database, merged(topic));
  await connector.restart(NO_DATA);
  await database.query('RENAME TABLE t TO u; CREATE TABLE t LIKE u');
  await connector.standing('table-replaced');
  expect(await connector.verify('t', { repair: true })).toMatchObject({ verdict: 'unjudged', extra: 0 });
  expect(differencesOf(await connector.verify('u', { repair: true }))).toHaveLength(3);
  expect(await connector.verify('t', { repair: true })).toMatchObject({ verdict: 'agree' });
  expect(await heldBy(topic)).toEqual(await database.query('SELECT * FROM u ORDER BY id'));
  await expect.poll(connector.warnings.list).toEqual([]);
});

test('after an online schema change, a verification of all tables agrees and ends the drift', async () => {
  const database = await smallDatabase();
  const connector = await running(database);
  await database.query(`CREATE TABLE _t_new LIKE t; ALTER TABLE _t_new ADD n INT; INSERT INTO _t_new SELECT *, 1 FROM t;
    RENAME TABLE t TO _t_old, _t_new TO t; DROP TABLE _t_old`);
  await connector.standing('table-replaced');
  await connector.caughtUp();
  expect(await verify(file.daemon, connector)).toMatchObject({ verdict: 'agree', tables: [{ partlyCompared: 3 }] });
  await expect.poll(connector.warnings.list).toEqual([]);
});
