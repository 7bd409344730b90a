import { TailraceError } from '../../../src/errors.ts';
import { parseGtidSet } from '../../../src/mysql/binlog/gtid-set.ts';
import { gtidsOf, positionOf, UUID } from './server.ts';

const pack = (row) => Buffer.from(JSON.stringify(row));
const unpack = (bytes) => JSON.parse(bytes.toString());
export const pageOf = (rows) => ({ count: rows.length, bytes: rows.length, row: (index) => rows[index], release() {} });
/** A condition is the text of a divisor. */
export const passes = (where, { k }) => where === undefined || k % Number(where) === 0;
const within = ({ from, to }, { k }) => (from === undefined || k >= from[0]) && (to === undefined || k < to[0]);

/**
 * The capture's view of a `Server`. Every call waits for `turn()`, so the simulation decides how calls interleave.
 * `proof` is how a read waits for LOW: by `gtids`, by `position`, or by an `exact` position that it also reports.
 * `isLocked(table)` makes a read give up, and the `unsplittable` table is read whole.
 */
export function simulatedSource(server, turn, { proof, collated, isLocked = () => false, unsplittable = undefined }) {
  const tableMaps = Object.fromEntries(Object.keys(server.tables).map((name) => [name, { database: 'db', name }]));
  const eventOf = (change, ordinal) => ({
    kind: 'rows',
    tableMap: tableMaps[change.table],
    change,
    ordinal,
    pos: 0,
    timestamp: 1,
  });

  function transactionAt(index) {
    const { changes, ddl } = server.log[index];
    const events = ddl
      ? [{ kind: 'statement', sql: ddl, database: 'db', ordinal: 0, pos: 0, timestamp: 1 }]
      : changes.map(eventOf);
    const gtid = proof === 'gtids' ? `${UUID}:${index + 1}` : undefined;
    return { start: positionOf(index), end: positionOf(index + 1), gtid, serverId: 1, timestamp: 1, events };
  }

  function isVisible(low) {
    if (proof === 'gtids') return gtidsOf(server.visible).contains(parseGtidSet('mysql', low.gtids));
    return server.visible >= low.position.pos;
  }

  function cursor() {
    let pending;
    return {
      index: 0,
      open({ change }) {
        pending = change;
      },
      next() {
        if (pending === undefined) return false;
        const { before, after } = pending;
        Object.assign(this, { before, after, operation: !before ? 'insert' : after ? 'update' : 'delete' });
        pending = undefined;
        return true;
      },
    };
  }

  function order() {
    const learnt = new Set();
    return {
      collated,
      signature: 'k',
      keyOf: ({ k }) => [k],
      identity: ({ k }) => String(k),
      encode: ([k]) => [String(k)],
      decode: ([k]) => [Number(k)],
      forget: () => learnt.clear(),
      async learn(keys, bounds) {
        await turn();
        for (const key of keys) for (const bound of bounds) learnt.add(`${key}/${bound}`);
      },
      compare(key, bound) {
        if (collated && !learnt.has(`${key}/${bound}`))
          throw new Error('a collated key was compared without the server');
        return key[0] - bound[0];
      },
    };
  }

  function scan({ table: { name, columns } }, _key, filter) {
    const altered = () => server.at(server.log.length, name).version !== columns.length - 2;
    const rowsAt = (view, range) =>
      server
        .at(view, name)
        .rows.filter((row) => within(range, row))
        .sort((a, b) => a.k - b.k);

    async function open({ range, low }) {
      await turn(() => isVisible(low));
      const seen = server.visible;
      await turn();
      const view = server.visible;
      await turn();
      const settled = positionOf(server.log.length);
      if (altered()) return { kind: 'altered', high: settled };
      if (isLocked(name)) throw new TailraceError('SnapshotWaitError', `${name} is locked.`);
      const rows = rowsAt(view, range).filter((row) => passes(filter?.where, row));
      const exact = proof === 'exact';
      const seenGtids = proof === 'gtids' ? gtidsOf(seen).toString() : undefined;
      const next = () => turn().then(() => (rows.length > 0 ? pageOf(rows.splice(0, 2)) : undefined));
      return {
        kind: 'open',
        high: exact ? positionOf(view) : settled,
        settled,
        exact,
        seenGtids,
        readAt: 0,
        rows,
        next,
        async close() {},
      };
    }

    return {
      order: order(),
      unsplittable: name === unsplittable,
      open,
      estimate: () => turn().then(() => ({ rows: 16, averageRowBytes: 1 })),
      close() {},
      async split(range, count) {
        await turn();
        if (altered()) return 'altered';
        const rows = rowsAt(server.visible, range);
        const bound = rows.slice(count).find(({ k }) => k > rows[0].k);
        return bound && [bound.k];
      },
      async read(request) {
        const view = await open(request);
        await turn();
        return view.kind === 'altered'
          ? view
          : { kind: 'rows', rows: pageOf(view.rows), high: view.settled, readAt: 0 };
      },
    };
  }

  return {
    identity: 'simulated',
    scan,
    position: () => turn().then(() => positionOf(server.log.length)),
    codec: async (table) => ({ table, columns: [], pack, unpack, newRow() {}, changes: cursor }),
    stream(from, random) {
      let next = from;
      return {
        get backlog() {
          return next < server.log.length;
        },
        async read() {
          await turn(() => this.backlog);
          const length = 1 + random(Math.min(3, server.log.length - next));
          return Array.from({ length }, () => transactionAt(next++));
        },
      };
    },
  };
}
