import { describe, expect, test } from 'vitest';
import { chunkColumns } from '../../src/mysql/snapshot/chunk-columns.ts';
import { openScan } from '../../src/mysql/snapshot/open-scan.ts';
import { allTypes, keyTypes } from '../rows/arbitrary-values.ts';
import {
  charsetNames,
  expectCharsetsToAgree,
  expectKeysToFollowServer,
  expectRangeScans,
  expectValuesToAgree,
  splitAll,
} from '../rows/properties.ts';
import { NEVER, openSource, poolFor } from '../rows/source.ts';
import { MYSQL_VERSIONS } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';

describe.each(MYSQL_VERSIONS)('on %s', (name) => {
  test('random values of every type agree between the snapshot, the binlog and the server', async () => {
    const source = await openSource(name);
    await expectValuesToAgree(source, allTypes(source.traits), { seed: 2, rows: 200 });
  });

  test('every character of every character set is converted as the server converts it', async () => {
    const source = await openSource(name);
    await expectCharsetsToAgree(source, await charsetNames(source));
  });

  test('keys of every type are split and compared in the order of the server', async () => {
    const source = await openSource(name);
    await expectKeysToFollowServer(source, keyTypes(source.traits), { seed: 2, values: 16 });
  });

  test('a chunk of a composite key is a range scan of about its own size', async () => {
    await expectRangeScans(await openSource(name));
  });

  test('EXPLAIN calls the bounded statements of a composite key range scans that need no sort', async () => {
    const { db, codec: codecOf, low } = await openSource(name);
    const rows = Array.from({ length: 5000 }, (_, n) => [n, n % 100 === 0 ? 2 : 1]);
    await db.query('CREATE TABLE t (n INT, org INT, PRIMARY KEY (org, n), KEY (n)); INSERT INTO t VALUES ?', [rows]);
    const proxy = await startProxy(db.server);
    const bounded = [];
    proxy.inspect = (bytes, from) => {
      if (from === 'client') bounded.push(...(/SELECT .* WHERE .*`org`.* LIMIT \d+ OFFSET \d+/s.exec(bytes) ?? []));
    };
    const pool = poolFor(db.server, { port: proxy.port, ssl: { mode: 'disabled' }, allowPublicKeyRetrieval: true });
    const codec = await codecOf();
    const scan = openScan(pool, codec, { key: chunkColumns(codec.table), fetchSize: 1024 });

    const ranges = await splitAll(scan, 1000, true);
    for (const range of ranges)
      await scan.read({ range, low: await low(), maxRows: 2000, maxBytes: 1e6, signal: NEVER });

    // Each chunk's read, and the search for each bound but the first.
    expect(bounded).toHaveLength(2 * ranges.length - 1);
    for (const sql of bounded) {
      const [{ type, key, Extra }] = await db.query(`EXPLAIN FORMAT=TRADITIONAL ${sql}`);
      expect([type, key, /filesort/.test(Extra)], sql).toEqual(['range', 'PRIMARY', false]);
    }
  });
});
