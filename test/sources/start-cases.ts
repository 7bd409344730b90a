import { randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { hasGtidMode } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import {
  binlogEnd,
  CHUNK_SIZE,
  changesUpTo,
  converges,
  logged,
  mend,
  oneRowDatabase,
  purgeEverything,
  purgeOldFiles,
  RATE,
  reconfigure,
  rowsRead,
  storedOffset,
} from './steps.ts';

const MODE = 'scan.startup.mode';

export function specificOffset(values) {
  const options = Object.entries(values).map(([name, value]) => [`scan.startup.specific-offset.${name}`, value]);
  return { [MODE]: 'specific-offset', ...Object.fromEntries(options) };
}

/** Starts in the past and purged binlogs, which need a server whose files the tests may remove. */
export function describeBinlogHistory(file, name) {
  const hasGtids = name.startsWith('mariadb') || hasGtidMode(name);

  describe(`on ${name}`, () => {
    let server;
    beforeAll(async () => {
      server = await ownServer(name);
    });

    test('earliest-offset gives each row the columns of its time, in tables created since or never altered', async () => {
      const database = await oneRowDatabase(server);
      await purgeEverything(database);
      await database.query(`INSERT INTO t VALUES (2, 'b');
        CREATE TABLE young (id INT PRIMARY KEY, a CHAR(1), b CHAR(1)); INSERT INTO young VALUES (1, 'a', 'b');
        ALTER TABLE young DROP a, ADD c CHAR(1); FLUSH BINARY LOGS; INSERT INTO young VALUES (2, 'B', 'C')`);
      const connector = await file.capture(database, { [MODE]: 'earliest-offset' });
      expect(await changesUpTo(connector, 'c 2:b')).toEqual(['c 2:b']);
      expect((await connector.follow('young').atLeast(2)).map(({ value }) => value.after)).toEqual([
        { id: 1, a: 'a', b: 'b' },
        { id: 2, b: 'B', c: 'C' },
      ]);
    });

    test('rows from before an ALTER of an older table are refused, or skipped if the user says so', async () => {
      const database = await oneRowDatabase(server);
      await purgeEverything(database);
      await database.query(`INSERT INTO t VALUES (2, 'b'); ALTER TABLE t CHANGE val old VARCHAR(9), ADD val CHAR(1);
        INSERT INTO t VALUES (3, 'x', 'c')`);
      const connector = await file.capture(database, { 'snapshot.mode': 'never' });
      expect(await connector.failure()).toMatch(new RegExp(`${database.name}\\.t from before its last DDL`));
      await mend(file, connector, { 'inconsistent.schema.handling.mode': 'warn' });
      expect(await changesUpTo(connector, 'c 3:c')).toEqual(['c 3:c']);
      await logged(file, connector, /Rows are being skipped/);
    });

    test('timestamp starts at the first change from then on, in whichever file', async () => {
      const database = await oneRowDatabase(server);
      await database.query("FLUSH BINARY LOGS; INSERT INTO t VALUES (2, 'b')");
      const millis = (Math.floor(Date.now() / 1000) + 1) * 1000;
      // The server may read a coarser clock.
      await waitFor(() => Date.now() > millis + 20);
      await database.query("INSERT INTO t VALUES (3, 'c'); FLUSH BINARY LOGS; INSERT INTO t VALUES (4, 'd')");
      const connector = await file.capture(database, { [MODE]: 'timestamp', 'scan.startup.timestamp-millis': millis });
      expect(await changesUpTo(connector, 'c 4:d')).toEqual(['c 3:c', 'c 4:d']);
    });

    test.each(hasGtids ? ['position', 'GTID set'] : ['position'])(
      'specific-offset starts at a %s, past skipped events and rows, and only once',
      async (by) => {
        const database = await oneRowDatabase(server);
        const { gtids, ...position } = await binlogEnd(database);
        await database.query(`BEGIN; INSERT INTO t VALUES (2, 'b'); INSERT INTO t VALUES (3, 'c'), (4, 'd'); COMMIT;
          INSERT INTO t VALUES (5, 'e')`);
        const events = await database.query('SHOW BINLOG EVENTS IN ? FROM ?', [position.file, position.pos]);
        const begin = events.findIndex(({ Info }) => Info.startsWith('BEGIN'));
        const secondInsert = events.filter(({ Event_type }) => Event_type.startsWith('Write_rows'))[1];
        const counted = events.slice(begin).filter(({ Event_type }) => Event_type !== 'Annotate_rows');
        const skip = { 'skip-events': counted.indexOf(secondInsert), 'skip-rows': 1 };
        const start = by === 'position' ? position : { 'gtid-set': gtids };
        const connector = await file.capture(database, specificOffset({ ...start, ...skip }));
        await changesUpTo(connector, 'c 5:e');
        await connector.whileStopped(() => database.query("INSERT INTO t VALUES (6, 'f')"));
        expect(await changesUpTo(connector, 'c 6:f')).toEqual(['c 4:d', 'c 5:e', 'c 6:f']);
      },
    );

    if (hasGtids) {
      test('a start by position stores all earlier GTIDs, of other servers and purged files too', async () => {
        const database = await oneRowDatabase(server);
        const [foreign, own] =
          server.flavor === 'mysql'
            ? [`SET gtid_next = '${randomUUID()}:1'`, 'SET gtid_next = AUTOMATIC']
            : ['SET gtid_domain_id = 7', 'SET gtid_domain_id = 0'];
        await database.query(`${foreign}; INSERT INTO t VALUES (2, 'b'); ${own}`);
        await purgeEverything(database);
        await database.query("INSERT INTO t VALUES (3, 'c')");
        const { gtids: _, ...position } = await binlogEnd(database);
        await database.query("INSERT INTO t VALUES (4, 'd')");
        const connector = await file.capture(database, specificOffset(position));
        const { gtids } = await binlogEnd(database);
        await storedOffset(file, connector, (offset) => offset.gtids === gtids);
        await connector.whileStopped(() => database.query("INSERT INTO t VALUES (5, 'e')"));
        expect(await changesUpTo(connector, 'c 5:e')).toEqual(['c 4:d', 'c 5:e']);
      });
    }

    test('a purged position fails with what is missing, until when_needed allows a new snapshot', async () => {
      const database = await oneRowDatabase(server);
      const connector = await file.capture(database);
      await changesUpTo(connector, 'r 1:a');
      await file.daemon.rest.put(`${connector.path}/pause`);
      await file.daemon.rest.waitForTask(connector.name, 'PAUSED');
      await database.query("INSERT INTO t VALUES (2, 'b')");
      const lost = await binlogEnd(database);
      await purgeEverything(database);
      await file.daemon.rest.put(`${connector.path}/resume`);
      const trace = await connector.failure();
      expect(trace).toMatch(/BinlogPurgedError.*when_needed.*deletes/s);
      const own = lost.gtids?.split(',').find((part) => !/:1$|^7-/.test(part));
      expect(trace).toContain(hasGtids ? own.replace(/:1-/, ':') : lost.file);

      await mend(file, connector, { 'snapshot.mode': 'when_needed' });
      await changesUpTo(connector, 'r 2:b');
      await logged(file, connector, /cannot show the deletes in the gap/);
      await connector.whileStopped(() => database.query("INSERT INTO t VALUES (3, 'c')"));
      expect(await changesUpTo(connector, 'c 3:c')).toEqual(['r 1:a', 'r 1:a', 'r 2:b', 'c 3:c']);
    });

    test('a purge in mid-snapshot fails too, and when_needed then reads the finished ranges again', async () => {
      const database = await scratchDatabase(server);
      const table = await createKeyedTable(database, 'integer', { rows: 2000 });
      const connector = await file.capture(database, { [CHUNK_SIZE]: 20, [RATE]: 20 });
      await connector.until((capture) => rowsRead(capture) > 0);
      await file.daemon.rest.put(`${connector.path}/pause`);
      await file.daemon.rest.waitForTask(connector.name, 'PAUSED');
      await database.query(`UPDATE ${table.name} SET val = -val`);
      await purgeEverything(database);
      await file.daemon.rest.put(`${connector.path}/resume`);
      expect(await connector.failure()).toContain('BinlogPurgedError');
      await mend(file, connector, { 'snapshot.mode': 'when_needed', [CHUNK_SIZE]: 1000, [RATE]: 0 });
      expect((await converges(connector, table)).length).toBeGreaterThan(2000);
    });

    test('the offset follows the binlog while captured tables are quiet, so a purge does no harm', async () => {
      const [database, other] = [await oneRowDatabase(server), await oneRowDatabase(server)];
      const connector = await file.capture(database, { 'heartbeat.interval': '200ms' });
      await changesUpTo(connector, 'r 1:a');
      await other.query("INSERT INTO t VALUES (2, 'b'); FLUSH BINARY LOGS");
      const end = await binlogEnd(database);
      await storedOffset(file, connector, (offset) => offset.file === end.file);
      await connector.whileStopped(() => purgeOldFiles(database));
      await database.query("INSERT INTO t VALUES (3, 'c')");
      expect(await changesUpTo(connector, 'c 3:c')).toEqual(['r 1:a', 'c 3:c']);
    });

    test('a finished snapshot-only connector publishes no change, and outlives its binlog', async () => {
      const database = await oneRowDatabase(server);
      const connector = await file.capture(database, { [MODE]: 'snapshot' });
      await connector.until(({ phase }) => phase === 'finished');
      await storedOffset(file, connector, ({ snapshot }) => snapshot === undefined);
      await connector.whileStopped(async () => {
        await database.query("INSERT INTO t VALUES (2, 'b')");
        await purgeEverything(database);
      });
      await connector.until(({ phase }) => phase === 'finished');
      expect(await changesUpTo(connector, 'r 1:a')).toEqual(['r 1:a']);
    });

    if (hasGtids) {
      test('gtid.source.excludes drops the rows of a source, and asks for none that are purged', async () => {
        const database = await oneRowDatabase(server);
        const source = server.flavor === 'mysql' ? randomUUID() : '8';
        const foreignInsert = (id) =>
          database.query(
            server.flavor === 'mysql'
              ? `SET gtid_next = '${source}:${id}'; INSERT INTO t VALUES (${id}, 'x'); SET gtid_next = AUTOMATIC`
              : `SET gtid_domain_id = ${source}; INSERT INTO t VALUES (${id}, 'x'); SET gtid_domain_id = 0`,
          );
        const connector = await file.capture(database, { 'gtid.source.excludes': source });
        await changesUpTo(connector, 'r 1:a');
        await foreignInsert(2);
        await database.query("INSERT INTO t VALUES (3, 'c')");
        await changesUpTo(connector, 'c 3:c');
        await connector.whileStopped(() => foreignInsert(4).then(() => purgeEverything(database)));
        await database.query("INSERT INTO t VALUES (5, 'e')");
        await changesUpTo(connector, 'c 5:e');
        await reconfigure(file, connector, { 'gtid.source.filter.dml.events': false }, () => foreignInsert(6));
        await changesUpTo(connector, 'c 6:x');

        const onlyForeign = { 'gtid.source.excludes': undefined, 'gtid.source.includes': source };
        await reconfigure(file, connector, { ...onlyForeign, 'gtid.source.filter.dml.events': true });
        await database.query("INSERT INTO t VALUES (7, 'g')");
        await foreignInsert(8);
        expect(await changesUpTo(connector, 'c 8:x')).toEqual(['r 1:a', 'c 3:c', 'c 5:e', 'c 6:x', 'c 8:x']);
      });
    }
  });
}
