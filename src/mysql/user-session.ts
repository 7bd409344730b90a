import type { Connection } from './connection.ts';

/**
 * The settings that give SQL its meaning, as the server and `database.initial.statements` left them. A `Connection`
 * replaces them with fixed ones, and whatever runs the user's own SQL puts them back for that long.
 */
export interface UserSession {
  readonly timeZone: string;
  /** The zone is UTC or an offset, so no hour occurs twice in it. */
  readonly fixedOffset: boolean;
  readonly sqlMode: readonly string[];
  readonly collation: string;
}

/** Tailrace's own values for the same settings. `SET NAMES` also resets the collation. */
export const OWN_SESSION = "NAMES utf8mb4, time_zone = '+00:00', sql_mode = ''";

export async function readUserSession(connection: Connection): Promise<UserSession> {
  const [row] = await connection.query(
    'SELECT @@time_zone AS zone, @@system_time_zone AS systemZone, @@sql_mode AS modes, ' +
      '@@collation_connection AS collationName LIMIT 1',
  );
  const timeZone = String(row?.zone);
  return {
    timeZone,
    fixedOffset: /^([+-]\d+:\d+|(Etc\/)?UTC)$/i.test(timeZone === 'SYSTEM' ? String(row?.systemZone) : timeZone),
    sqlMode: String(row?.modes ?? '').match(/\w+/g) ?? [],
    collation: String(row?.collationName),
  };
}

/** Call it in Tailrace's own session, whose `sql_mode` the quoting of parameters relies on. */
export async function enterUserSession(
  connection: Connection,
  sqlMode: readonly string[] = connection.userSession.sqlMode,
): Promise<void> {
  const { timeZone, collation } = connection.userSession;
  await connection.query('SET SESSION time_zone = ?, collation_connection = ?, sql_mode = ?', [
    timeZone,
    collation,
    sqlMode.join(','),
  ]);
}
