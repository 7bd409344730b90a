import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TailraceError } from '../../src/errors.ts';
import { Dump } from '../../src/mysql/binlog/dump.ts';
import { eventSplitter } from '../../src/mysql/binlog/frame-splitter.ts';
import { ownServer } from '../mysql/own-server.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { decoderFor, feed, seal } from './binlog-bytes.ts';
import { insert, marks, source } from './streams.ts';

const COMPRESS = {
  [MYSQL]: 'SET binlog_transaction_compression = ON, binlog_rows_query_log_events = ON',
  [MARIADB]: 'SET GLOBAL log_bin_compress = ON, GLOBAL log_bin_compress_min_len = 10',
};

/** The events of a whole small binlog that has one of nearly everything. */
async function sample(name) {
  const { query, pool, start } = await source(await ownServer(name));
  const work = (xid) => `BEGIN; ${insert('a')}; SAVEPOINT s; UPDATE t SET v = REPEAT('é', 200); DELETE FROM t; COMMIT;
    XA START '${xid}'; ${insert('x')}; XA END '${xid}'; XA PREPARE '${xid}'; XA COMMIT '${xid}'; ALTER TABLE t COMMENT 'é'`;
  await query(`${work('p')}; ${COMPRESS[name]}; ${work('q')}; FLUSH BINARY LOGS`);
  const dump = await Dump.open(pool, {
    from: { ...start, pos: 4 },
    serverId: 0,
    includeQuery: true,
    heartbeatMs: 1000,
  });
  const events = [];
  while (!dump.finished) {
    await dump.arrival(60_000);
    while (dump.next()) events.push(Buffer.from(dump.buffer.subarray(dump.start, dump.end)));
  }
  return events;
}

const seed = 20_240_229;

test.each(Object.keys(COMPRESS))('a damaged binlog of %s is read or refused, and nothing else', async (name) => {
  const events = await sample(name);
  expect(marks(feed(decoderFor(), events))).toEqual([['a', 'a'], ['x'], ['a', 'x', 'a'], ['x']]);

  const whole = Buffer.concat(events);
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 }), (sizes) => {
      const splitter = eventSplitter();
      const found = [];
      for (let at = 0, turn = 0; at < whole.length; turn++) {
        const chunk = whole.subarray(at, at + sizes[turn % sizes.length]);
        at += chunk.length;
        splitter.push(chunk);
        while (splitter.next()) found.push(splitter.buffer.subarray(splitter.start, splitter.end));
      }
      return found.length === events.length && found.every((event, index) => event.equals(events[index]));
    }),
    { seed, numRuns: 30 },
  );

  const damage = fc.record({
    kind: fc.constantFrom('byte', 'byte', 'byte', 'ones', 'type', 'cut', 'drop', 'repeat'),
    index: fc.noBias(fc.nat(events.length - 1)),
    at: fc.noBias(fc.nat(10_000)),
    value: fc.nat(255),
  });
  const outcomes = { read: 0, refused: 0 };
  fc.assert(
    fc.property(fc.array(damage, { minLength: 1, maxLength: 3 }), (damages) => {
      const damaged = events.map((event) => [event]);
      for (const { kind, index, at, value } of damages) {
        let event = Buffer.from(damaged[index][0] ?? events[index]);
        const offset = at % event.length;
        if (kind === 'byte') event[offset] = value;
        if (kind === 'ones') event.fill(0xff, offset, Math.min(offset + 8, event.length));
        if (kind === 'type') event[4] = value < 128 ? value % 43 : 160 + (value % 12);
        if (kind === 'cut') {
          event = event.subarray(0, Math.max(offset, 23));
          event.writeUInt32LE(event.length, 9);
        }
        // Resealed, or the checksum would keep every parser from seeing the damage.
        damaged[index] = Array({ drop: 0, repeat: 2 }[kind] ?? 1).fill(seal(event));
      }
      const decoder = decoderFor();
      try {
        const held = feed(decoder, damaged.flat()).flatMap((transaction) => transaction.events);
        expect(held.reduce((sum, { body, sql }) => sum + (body ?? sql ?? '').length, 0)).toBeLessThan(
          10 * whole.length,
        );
        outcomes.read++;
      } catch (error) {
        if (!(error instanceof TailraceError)) throw error;
        outcomes.refused++;
      }
    }),
    { seed, numRuns: 2000 },
  );
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(100);
});
