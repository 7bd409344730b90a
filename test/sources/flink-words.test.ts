import { expect, test } from 'vitest';
import { daemonForFile } from '../support/connector.ts';
import { connectorConfig } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { followTopic, listTopics } from '../support/topics.ts';
import { changesUpTo, oneRowDatabase } from './steps.ts';

const file = daemonForFile();

const geometry = (text, json) => ['GEOMETRY', `ST_GeomFromText('${text}')`, JSON.stringify({ ...json, srid: 0 })];
const shape = (text, type, coordinates) => geometry(text, { coordinates: JSON.parse(coordinates), type });

/** A column's type, a value in SQL, and that value in a record. */
const COLUMNS = [
  ['TINYINT', '-128', -128],
  ['TINYINT UNSIGNED', '255', 255],
  ['SMALLINT UNSIGNED', '65535', 65535],
  ['INT ZEROFILL', '4294967295', 4294967295],
  ['YEAR', '2024', 2024],
  ['FLOAT', '1.2345678', 1.2345678],
  ['REAL', '0.1', 0.1],
  ['DECIMAL(10, 2)', '-12.34', -12.34],
  ['DECIMAL(39, 1)', '12.5', '12.5'],
  ['BOOLEAN', 'TRUE', true],
  ['BIT(1)', '0', false],
  ['BIT(9)', "b'100000010'", 'AgE='],
  ['DATE', "'2024-02-29'", '2024-02-29'],
  ['TIME(3)', "'18:00:22.123'", '18:00:22.123'],
  ['DATETIME(6)', "'2024-02-29 18:00:22.123456'", '2024-02-29 18:00:22.123456'],
  ['TIMESTAMP(3) NULL', "'2024-02-29 18:00:22.123'", '2024-03-01 02:00:22.123'],
  ["ENUM('a', 'b')", "'b'", 'b'],
  ["SET('a', 'b', 'c')", "'a,c'", ['a', 'c']],
  ['BLOB', "x'00ff'", 'AP8='],
  shape('POINT(1 1)', 'Point', '[1,1]'),
  shape('LINESTRING(3 0, 3 3, 3 5)', 'LineString', '[[3,0],[3,3],[3,5]]'),
  shape('POLYGON((1 1, 2 1, 2 2, 1 1))', 'Polygon', '[[[1,1],[2,1],[2,2],[1,1]]]'),
  shape('MULTIPOINT((1 1),(2 2))', 'MultiPoint', '[[1,1],[2,2]]'),
  shape('MULTILINESTRING((1 1,2 2),(4 4,5 5))', 'MultiLineString', '[[[1,1],[2,2]],[[4,4],[5,5]]]'),
  shape('MULTIPOLYGON(((0 0,9 0,9 9,0 0)))', 'MultiPolygon', '[[[[0,0],[9,0],[9,9],[0,0]]]]'),
  geometry('GEOMETRYCOLLECTION(POINT(10 10))', {
    geometries: [{ type: 'Point', coordinates: [10, 10] }],
    type: 'GeometryCollection',
  }),
];

test("a config in Flink's words alone captures shards, with Flink's types and defaults in both phases", async () => {
  const database = await scratchDatabase();
  const { name, server } = database;
  const insert = (id) => `INSERT INTO user_1 VALUES (${id}, ${COLUMNS.map(([, value]) => value)})`;
  await database.query(`SET time_zone = '+00:00'; CREATE TABLE users (id INT PRIMARY KEY);
    CREATE TABLE user_1 (id SERIAL PRIMARY KEY, ${COLUMNS.map(([type], n) => `c${n} ${type}`)}); ${insert(1)}`);
  const debeziumWords = Object.keys(connectorConfig(database));
  const connector = await file.capture(database, {
    ...Object.fromEntries(debeziumWords.map((option) => [option, undefined])),
    connector: 'mysql-cdc',
    hostname: server.host,
    port: server.port,
    username: server.capture.user,
    password: server.capture.password,
    'database-name': name,
    'table-name': 'user_.*',
    'server-time-zone': 'Asia/Shanghai',
  });
  await connector.streaming();
  await database.query(`${insert('18446744073709551615')}; DELETE FROM user_1 WHERE id = 1; ${insert(2)}`);

  const records = await followTopic(file.kafka, `${name}.${name}.user_1`).atLeast(4);
  expect(records.map(({ value }) => value?.op)).toEqual(['r', 'c', 'd', 'c']);
  const row = Object.fromEntries(COLUMNS.map(([, , written], n) => [`c${n}`, written]));
  expect(records[0].value).toMatchObject({ after: row, source: { db: name, table: 'user_1', ts_ms: 0 } });
  expect(records[1].value.after).toMatchObject(row);
  expect(`${records[1].valueBytes}`).toContain('"id":18446744073709551615,');
  expect(records[1].value.source.ts_ms).toBeGreaterThan(0);
  expect(Object.keys(await listTopics(file.kafka, name))).toEqual([`${name}.${name}.user_1`]);
});

test.each([
  [{ 'jdbc.properties.useSSL': false }, true],
  [{ 'jdbc.properties.sslMode': 'REQUIRED' }, false],
])('with %o, statements can be read on the wire: %s', async (option, readable) => {
  const database = await oneRowDatabase();
  const proxy = await startProxy(database.server);
  let seen = false;
  proxy.inspect = (bytes) => {
    seen ||= bytes.includes('SELECT');
  };
  const options = { ...option, 'jdbc.properties.allowPublicKeyRetrieval': true, 'database.port': proxy.port };
  await changesUpTo(await file.capture(database, options), 'r 1:a');
  expect(seen).toBe(readable);
});
