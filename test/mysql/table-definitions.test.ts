import { expect, test } from 'vitest';
import { readServerTraits, readTimeZone } from '../../src/mysql/server-facts.ts';
import { listDatabases, listTables, readDefinitions } from '../../src/mysql/table-definitions.ts';
import { scratchDatabase } from '../support/database.ts';
import { MYSQL, MYSQL_VERSIONS } from '../support/servers.ts';
import { poolFor } from './pools.ts';

test.each(MYSQL_VERSIONS)(
  'the four grants are enough to learn the databases, tables and traits of %s',
  async (name) => {
    const db = await scratchDatabase(name);
    await db.query(`ALTER DATABASE ${db.name} CHARACTER SET utf8 COLLATE utf8_bin;
    CREATE TABLE \`a\`\`?.b\` (id INT PRIMARY KEY, v VARCHAR(9) CHARACTER SET latin1); CREATE TABLE gone (id INT);
    CREATE VIEW seen AS SELECT 1 a`);
    const pool = poolFor(db.server);
    expect(await pool.use(listDatabases)).toContainEqual({
      name: db.name,
      charset: 'utf8mb3',
      collation: 'utf8mb3_bin',
    });
    const listed = await pool.use((connection) => listTables(connection, (database) => database === db.name));
    expect(listed).toEqual(['a`?.b', 'gone'].map((table) => ({ database: db.name, name: table, estimatedRows: 0 })));

    await db.query('DROP TABLE gone');
    const traits = await pool.use(readServerTraits);
    expect(traits.collations.get(8)).toEqual({ name: 'latin1_swedish_ci', charset: 'latin1' });
    expect(traits.collations.has(2304)).toBe(db.server.flavor === 'mariadb');
    expect(traits.charsets.get('sjis')).toEqual({ defaultCollation: 'sjis_japanese_ci', maxBytes: 2 });
    expect(await readDefinitions(pool, [...listed, { database: db.name, name: 'seen' }], traits)).toMatchObject({
      tables: [{ table: { name: 'a`?.b', primaryKey: ['id'], columns: [{}, { charset: 'latin1' }] } }],
      unreadable: [],
    });

    const [{ seconds }] = await db.query('SELECT TIMESTAMPDIFF(SECOND, UTC_TIMESTAMP(), NOW()) AS seconds');
    expect((await pool.use(readTimeZone)).offsetSeconds).toBe(seconds);
  },
);

test('many definitions come in the order asked, from a pool of any size', async () => {
  const db = await scratchDatabase('mysql-5.7');
  const names = Array.from({ length: 160 }, (_, index) => ({ database: db.name, name: `t${index}` }));
  await db.query(names.map(({ name }) => `CREATE TABLE ${name} (${name} INT) ENGINE=MEMORY;`).join(''));
  for (const poolSize of [1, 20]) {
    const pool = poolFor(db.server, { poolSize });
    const { tables } = await readDefinitions(pool, names, await pool.use(readServerTraits));
    expect(tables.map(({ table }) => table.columns[0].name)).toEqual(names.map(({ name }) => name));
  }
});

test('a generated invisible key is shown even to a session that hides it', async () => {
  const db = await scratchDatabase(MYSQL);
  await db.query('SET sql_generate_invisible_primary_key = ON; CREATE TABLE t (a INT)');
  const pool = poolFor(db.server, {
    initialStatements: ['SET show_gipk_in_create_table_and_information_schema = OFF'],
  });
  const { tables } = await readDefinitions(pool, [{ database: db.name, name: 't' }], await pool.use(readServerTraits));
  expect(tables[0].table.primaryKey).toEqual(['my_row_id']);
});

test.each(MYSQL_VERSIONS)('labels that %s prints with a question mark are read as they are stored', async (name) => {
  const db = await scratchDatabase(name);
  await db.query(`CREATE TABLE t (e ENUM('why?', 'a😀', '😁') DEFAULT 'a😀', s SET('x', '😀', 'b😁')) COLLATE utf8mb4_bin;
    INSERT INTO t VALUES (2, 3), (3, 6), (NULL, 0)`);
  const pool = poolFor(db.server);
  const { tables } = await readDefinitions(pool, [{ database: db.name, name: 't' }], await pool.use(readServerTraits));
  expect(tables[0].table.columns).toMatchObject([
    { labels: ['why?', 'a😀', '😁'], default: { text: 'a😀' } },
    { labels: ['x', '😀', 'b😁'] },
  ]);
});
