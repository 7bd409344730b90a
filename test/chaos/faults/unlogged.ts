import { execute } from '../database-pair.ts';
import { DRIFTING_TABLES, QUIET, quietRows } from '../drifting.ts';
import { type Fault, pick } from './fault.ts';

const LOCKED = ['ER_LOCK_WAIT_TIMEOUT', 'ER_LOCK_DEADLOCK'];
const MINIMAL_IMAGE = /^RowImageError:.*tailrace skip/s;

/** False if a frozen worker, in the middle of a chunk, keeps the table locked. */
async function unlessLocked(statements: Promise<unknown>) {
  try {
    await statements;
    return true;
  } catch (error) {
    if (LOCKED.includes(error.code)) return false;
    throw error;
  }
}

function run({ database }, { name }, sql: string) {
  return unlessLocked(database.inTurn((primary) => execute(primary, `USE ${name}; SET lock_wait_timeout = 3; ${sql}`)));
}

const unlogged = (inject: Fault['inject']): Fault => ({ holds: 'database', share: 3, needsRepair: true, inject });
const onSomeBank = (sqlOf: (random) => string) =>
  unlogged((scene) => run(scene, pick(scene.random, scene.connectors), sqlOf(scene.random)));

/** Each changes rows of the drifting tables, and gives the connector no row events that it could publish. */
export const UNLOGGED_FAULTS: Record<string, Fault> = {
  'table swapped by RENAME': onSomeBank(
    (random) => `DROP TABLE IF EXISTS fresh, stale; CREATE TABLE fresh LIKE stock;
      INSERT INTO fresh VALUES ${quietRows(random)}; RENAME TABLE stock TO stale, fresh TO stock`,
  ),
  'partition emptied': onSomeBank(
    (random) => `REPLACE INTO stock VALUES ${quietRows(random)}; ALTER TABLE stock TRUNCATE PARTITION quiet`,
  ),
  'table truncated': onSomeBank((random) => {
    const table = pick(random, DRIFTING_TABLES);
    return `TRUNCATE ${table}; INSERT INTO ${table} (id, token) VALUES ${quietRows(random)}`;
  }),
  'values rewritten by ALTER': onSomeBank(
    (random) => `UPDATE parts SET token = 'padded ${random(1e9)}  ' WHERE id >= ${QUIET};
      ALTER TABLE parts MODIFY token CHAR(40) NOT NULL; ALTER TABLE parts MODIFY token VARCHAR(40) NOT NULL`,
  ),
  'rows deleted by a cascade': onSomeBank(
    (random) => `INSERT IGNORE INTO kits VALUES (1);
      REPLACE INTO parts VALUES (${QUIET + random(9)}, 'in a kit', 1); DELETE FROM kits`,
  ),
  'rows written under sql_log_bin=0': unlogged(({ database, connectors, random }) => {
    const table = `${pick(random, connectors).name}.${pick(random, DRIFTING_TABLES)}`;
    return unlessLocked(
      database.onEachServer(`SET sql_log_bin = 0; DELETE FROM ${table} WHERE id >= ${QUIET};
        INSERT INTO ${table} (id, token) VALUES ${quietRows(random)}`),
    );
  }),
  'minimal row image, which the operator skips': unlogged((scene) => {
    const connector = pick(scene.random, scene.connectors);
    connector.operator.allowFailure(MINIMAL_IMAGE).remedy = connector.operator.skip;
    const sql = `REPLACE INTO stock VALUES (${QUIET}, 'whole'); SET binlog_row_image = MINIMAL;
      UPDATE stock SET token = 'minimal ${scene.random(1e9)}' WHERE id = ${QUIET}`;
    return run(scene, connector, sql);
  }),
};
