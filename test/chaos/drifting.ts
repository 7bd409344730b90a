import { execute } from './database-pair.ts';

/** Tables whose rows also change without row events. They are judged only by what their topics end with. */
export const DRIFTING_TABLES = ['stock', 'parts', 'tally'];

/** Writers leave the keys from here on alone, so that only a repair can put those rows right. */
export const QUIET = 1000;
export const ROWS = 30;

const STOCK = `(id INT PRIMARY KEY, token VARCHAR(40) NOT NULL) PARTITION BY RANGE (id)
  (PARTITION busy VALUES LESS THAN (${QUIET}), PARTITION quiet VALUES LESS THAN MAXVALUE)`;
const SCHEMA = `
  CREATE TABLE stock ${STOCK};
  CREATE TABLE kits (id INT PRIMARY KEY);
  CREATE TABLE parts (id INT PRIMARY KEY, token VARCHAR(40) NOT NULL, kit INT, FOREIGN KEY (kit) REFERENCES kits (id) ON DELETE CASCADE);
  CREATE TABLE tally (id INT NOT NULL, token VARCHAR(40) NOT NULL)`;

/** As SQL, some rows that only a fault writes. */
export function quietRows(random) {
  const ids = new Set(Array.from({ length: ROWS }, () => QUIET + random(2 * ROWS)));
  return [...ids].map((id) => `(${id}, 'quiet ${random(1e9)}')`).join();
}

export async function createDriftingTables(server, database: string, random) {
  const fill = DRIFTING_TABLES.map((table) => `INSERT INTO ${table} (id, token) VALUES ${quietRows(random)}`);
  await execute(server, `USE ${database}; ${SCHEMA}; ${fill.join(';')}`);
}

/** One logged write. `tally` has no key, and gets identical rows. */
export function writeDriftingTable(query, token: string, random) {
  const table = DRIFTING_TABLES[random(DRIFTING_TABLES.length)];
  const id = random(ROWS);
  if (random(3) === 0) return query(`DELETE FROM ${table} WHERE id = ?`, [id]);
  if (table !== 'tally') return query(`REPLACE INTO ${table} (id, token) VALUES (?, ?)`, [id, token]);
  if (random(2)) return query('UPDATE tally SET token = ? WHERE id = ?', [token, id]);
  return query("INSERT INTO tally (id, token) VALUES (?, 'same'), (?, 'same')", [id, id]);
}
