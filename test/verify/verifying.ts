import { expect } from 'vitest';
import { scratchDatabase } from '../support/database.ts';
import { MYSQL } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';

export const verifyPath = (connector) => `/tailrace${connector.path}/verify`;

export async function startVerification({ rest }, connector, request = {}) {
  const { status, text } = await rest.post(verifyPath(connector), request);
  expect(status, text).toBe(202);
}

export function verificationWhere({ rest }, connector, holds, options = {}) {
  const check = () => rest.get(verifyPath(connector)).then(({ body }) => holds(body) && body);
  return waitFor(check, { what: `a verification where ${holds}`, ...options });
}

export async function outcomeOf(daemon, connector, options = {}) {
  const verification = await verificationWhere(daemon, connector, ({ state }) => state !== 'running', options);
  expect(verification.state, verification.error).toBe('finished');
  return verification;
}

export async function verify(daemon, connector, request = {}) {
  await startVerification(daemon, connector, request);
  return outcomeOf(daemon, connector);
}

/** A table's differences, as `kind key`, sorted. */
export const differencesOf = ({ keys }) => keys.map(({ kind, key }) => `${kind} ${key}`).sort();

export function behindTheBinlog(database, sql) {
  return database.query(`SET sql_log_bin = 0; ${sql}; SET sql_log_bin = 1`);
}

/** A database with the table `t`, of three rows. */
export async function smallDatabase(server = MYSQL) {
  const database = await scratchDatabase(server);
  await database.query(`CREATE TABLE t (id INT PRIMARY KEY, name VARCHAR(20));
    INSERT INTO t VALUES (1, 'a'), (2, 'b'), (3, 'c')`);
  return database;
}

/** Changes row 1 of `t`, removes row 2 and adds row 4. */
export function drift(database) {
  return behindTheBinlog(
    database,
    `UPDATE t SET name = 'z' WHERE id = 1; DELETE FROM t WHERE id = 2; INSERT INTO t (id, name) VALUES (4, 'd')`,
  );
}

export const DRIFT = ['differing {"id":1}', 'extra {"id":2}', 'missing {"id":4}'];
