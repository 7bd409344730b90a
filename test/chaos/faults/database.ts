import { TABLES } from '../bank.ts';
import { execute } from '../database-pair.ts';
import { type Fault, pick } from './fault.ts';

const LOCK_WAIT_SECONDS = 3;

async function alterSomeTable({ rig, banks, random }) {
  const { primary } = rig.database;
  const table = `${pick(random, banks).name}.${pick(random, TABLES)}`;
  const columns = await execute(primary, `SHOW COLUMNS FROM ${table} LIKE 'extra%'`);
  const changes = [
    `ADD extra${random(1e9)} INT NOT NULL DEFAULT 7 FIRST`,
    `ADD extra${random(1e9)} VARCHAR(10) DEFAULT 'x' AFTER id`,
    `MODIFY token VARCHAR(${40 + random(200)}) NOT NULL`,
    ...columns.map(({ Field }) => `DROP ${Field}`),
  ];
  const alter = `ALTER TABLE ${table} ${pick(random, changes)}, ALGORITHM = COPY`;
  try {
    await execute(primary, `SET lock_wait_timeout = ${LOCK_WAIT_SECONDS}; ${alter}`);
  } catch (error) {
    // A frozen worker may be in the middle of a chunk.
    if (error.code === 'ER_LOCK_WAIT_TIMEOUT' || error.code === 'ER_LOCK_DEADLOCK') return false;
    throw error;
  }
}

export const DATABASE_FAULTS: Record<string, Fault> = {
  'MySQL restarted': {
    holds: 'database',
    share: 1,
    async inject({ rig, random }) {
      const { primary } = rig.database;
      await (random(2) ? primary.kill() : primary.stop());
      await primary.start();
    },
  },
  'MySQL failed over': {
    holds: 'database',
    share: 3,
    async inject({ rig, random }) {
      await rig.database.failOver();
      // Otherwise a task has its old connections on one server, and gets its new ones on the other.
      if (random(3)) rig.database.proxy.cut();
    },
  },
  'MySQL connections killed': {
    holds: 'database',
    share: 2,
    async inject({ rig, random }) {
      const { primary } = rig.database;
      const sql = 'SELECT id FROM information_schema.processlist WHERE user = ?';
      const threads = await execute(primary, sql, [primary.capture.user]);
      const kill = random(4) ? 'KILL' : 'KILL QUERY';
      for (const { id } of threads) {
        await execute(primary, `${kill} ${id}`).catch((error) => {
          if (error.code !== 'ER_NO_SUCH_THREAD') throw error;
        });
      }
      return threads.length > 0;
    },
  },
  'binlog rotated': {
    holds: 'database',
    share: 3,
    inject: async ({ rig }) => void (await execute(rig.database.primary, 'FLUSH BINARY LOGS')),
  },
  'table altered': { holds: 'database', share: 4, inject: alterSomeTable },
};
