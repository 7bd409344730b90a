import { expect, test } from 'vitest';
import { capturing, insert, LARGE, minimal, twoRowDatabase } from './steps.ts';

/** `file` is a `daemonForFile`. */
export function describeStatements(file, server) {
  test(`${server}: each bad statement takes one skip, however many events it has, and the rest is published once`, async () => {
    const database = await twoRowDatabase(server);
    const ids = Array.from({ length: 40 }, (_, index) => index + 100);
    const connector = await capturing(file, database);
    // The server cuts the first statement, of 40 kB, and the update into events of about 8 kB.
    await database.query(`INSERT INTO t VALUES ${ids.map((id) => `(${id}, 'n', REPEAT('y', 1000))`)}`);
    await database.query(`BEGIN; ${insert(3)}; ${minimal("UPDATE t SET body = REPEAT('z', 1000) WHERE id >= 100")};
      ${insert(4)}; INSERT INTO t VALUES (5, 'n', ''), (6, 'n', ${LARGE}), (7, 'n', ''), (8, 'n', ${LARGE}); COMMIT;
      SET binlog_format = STATEMENT; DELETE FROM t WHERE id = 1; SET binlog_format = ROW; ${insert(9)}`);

    const first = await connector.skip('RowImageError');
    expect(first.tables).toEqual([`${database.name}.t`]);
    const [binlog, pos] = first.position.split(':');
    const [logged] = await database.query('SHOW BINLOG EVENTS IN ? FROM ? LIMIT 1', [binlog, Number(pos)]);
    expect(logged.Event_type).toMatch(/^Update_rows/);

    const second = await connector.skippable();
    const repeated = await connector.post({ position: first.position });
    expect(repeated).toMatchObject({ status: 409, body: { message: expect.stringContaining('accepted earlier') } });
    expect(await connector.skip('RecordTooLargeError')).toEqual({ name: connector.name, ...second });

    // What was skipped is committed, though the next transaction has failed the task again.
    expect((await connector.skippable()).cause).toBe('StatementFormatError');
    expect((await connector.drift()).message).toContain(first.position);
    await connector.skip('StatementFormatError');
    expect(await connector.changes('c 9:n')).toEqual([...ids, 3, 4, 5, 7, 9].map((id) => `c ${id}:n`));

    await database.query("SET sql_log_bin = 0; UPDATE t SET body = '' WHERE id IN (6, 8); SET sql_log_bin = 1");
    await connector.heals();
  });
}
