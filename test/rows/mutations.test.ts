import { expect, test } from 'vitest';
import { TailraceError } from '../../src/errors.ts';
import { ByteWriter } from '../../src/mysql/rows/byte-writer.ts';
import { writeBinaryJson } from '../../src/mysql/rows/json/binary-json.ts';
import { rowCodec } from '../../src/mysql/rows/row-codec.ts';
import { seededRandom } from '../support/random.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { allTypes } from './arbitrary-values.ts';
import { expectValuesToAgree } from './properties.ts';
import { changesOf, openSource } from './source.ts';

function mutated(bytes, random) {
  const copy = Buffer.from(bytes);
  for (let n = random(3); n >= 0; n--) copy[random(copy.length || 1)] = [0, 0xff, 0x80, random(256)][random(4)];
  return random(8) === 0 ? copy.subarray(0, random(copy.length + 1)) : copy;
}

/** Each damaged event must give rows of a bounded size, or an error of ours. */
function expectDamageToBeSurvived(codec, events, runs) {
  const random = seededRandom(1);
  let refused = 0;
  for (let run = 0; run < runs; run++) {
    const event = events[random(events.length)];
    const part = ['columnTypes', 'columnMetadata', 'optionalMetadata'][random(12)];
    const damage = part
      ? { tableMap: { ...event.tableMap, [part]: mutated(event.tableMap[part], random) } }
      : { body: mutated(event.body, random) };
    let sizes = [];
    try {
      sizes = changesOf(codec, [{ ...event, ...damage }], (row) => codec.pack(row).length).flatMap(Object.values);
    } catch (error) {
      if (!(error instanceof TailraceError)) throw error;
      refused++;
    }
    expect(Math.max(0, ...sizes)).toBeLessThan(1_000_000);
  }
  expect(refused).toBeGreaterThan(runs / 10);
}

test.each([MYSQL, MARIADB])('damaged rows of every type from %s are decoded or refused', async (name) => {
  const source = await openSource(name);
  const { codec, inserts } = await expectValuesToAgree(source, allTypes(source.traits), { seed: 5, rows: 10 });
  expectDamageToBeSurvived(codec, inserts, 1500);
});

test('damaged JSON documents and diffs are decoded or refused', async () => {
  const source = await openSource(MYSQL);
  await source.db.query('CREATE TABLE t (j JSON); SET binlog_row_value_options = PARTIAL_JSON');
  const events = await source.events(`
    INSERT INTO t VALUES (JSON_OBJECT('a', JSON_ARRAY(1, 70000, 2.5, 1e9, TIMESTAMP '2024-02-29 01:02:03', x'00', JSON_OBJECT('b', 'text')), 'c', NULL));
    UPDATE t SET j = JSON_SET(JSON_REMOVE(j, '$.c'), '$.a[6].b', 'x', '$.a[0]', 2)`);
  expect(events[1].partialJson).toBe(true);
  expectDamageToBeSurvived(await source.codec(), events, 5000);
});

test('JSON whose entries share a value, or hold themselves, is refused before it grows', () => {
  // Small arrays: count, size, then a type and an offset for each cell.
  let shared = Buffer.from([0, 0, 4, 0]);
  for (let depth = 0; depth < 60; depth++) {
    const header = Buffer.from([2, 0, 0, 0, 2, 10, 0, 2, 10, 0]);
    header.writeUInt16LE(header.length + shared.length, 2);
    shared = Buffer.concat([header, shared]);
  }
  const print = (array) => writeBinaryJson(Buffer.from([2, ...array]), 0, array.length + 1, true, new ByteWriter());
  expect(() => print(shared)).toThrow('overlap');
  expect(() => print([1, 0, 7, 0, 2, 0, 0, ...Buffer.alloc(100)])).toThrow('nested too deeply');
});

test('a VECTOR, laid out as in the manual of MySQL 9, is its floats', async () => {
  const { charsets } = await openSource(MYSQL);
  const columns = [{ name: 'v', type: 'vector', declaredType: 'VECTOR', length: 2, nullable: true }];
  const table = { database: 'd', name: 't', columns, primaryKey: [], uniqueKeys: [], charset: 'utf8mb4' };
  const [columnTypes, columnMetadata, nullableColumns] = [242, 4, 1].map((byte) => Buffer.of(byte));
  const tableMap = { ...table, columnTypes, columnMetadata, nullableColumns, optionalMetadata: Buffer.of(13, 1, 2) };
  const floats = Buffer.from(Float32Array.of(1.1, -1).buffer);
  const event = { operation: 'insert', tableMap, body: Buffer.from([1, 1, 0, 8, 0, 0, 0, ...floats]) };
  expect(changesOf(await rowCodec(table, charsets), [event])).toEqual([{ after: { v: floats.toString('hex') } }]);
});
