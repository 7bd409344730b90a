import { MICROS_A_SECOND } from '../rows/packed-temporals.ts';
import type { Operator } from './key-part.ts';

/** More than twice the longest step that a zone's clock takes for daylight saving. */
const MARGIN_SECONDS = 5 * 3600;
/** FROM_UNIXTIME gives NULL past the server's last TIMESTAMP, which is this one or, on newer MariaDB, the next. */
const LAST_SECONDS = [2 ** 31 - 1, 2 ** 32 - 1];

/** The stored seconds of a TIMESTAMP, whatever the session's zone. MariaDB can give NULL for the zero value. */
export function storedSeconds(name: string): string {
  return `IFNULL(UNIX_TIMESTAMP(${name}), 0)`;
}

/**
 * Compares a TIMESTAMP column with an instant, in a session of any zone. A literal is local time, which names two
 * instants in the hour that daylight saving repeats, so the stored seconds decide. A comparison with local time stands
 * beside that for the index to use. It is moved some hours outwards if the zone's offset changes near the instant.
 */
export function zonedCondition(name: string, operator: Operator, micros: number): string {
  const fraction = micros % MICROS_A_SECOND;
  const seconds = (micros - fraction) / MICROS_A_SECOND;
  const instant = `${seconds}.${String(fraction).padStart(6, '0')}`;
  const early = Math.max(1, seconds - MARGIN_SECONDS);
  const late = Math.min(seconds + MARGIN_SECONDS, LAST_SECONDS.find((last) => seconds <= last)!);
  const steady = `TIMESTAMPDIFF(SECOND, FROM_UNIXTIME(${early}), FROM_UNIXTIME(${late})) = ${late - early}`;
  const local = (otherwise: number) => `FROM_UNIXTIME(IF(${steady}, ${instant}, ${otherwise}))`;
  const indexed =
    operator === '='
      ? `${name} >= ${local(early)} AND ${name} <= ${local(late)}`
      : `${name} ${operator} ${local(operator.startsWith('<') ? late : early)}`;
  return `(${indexed} AND ${storedSeconds(name)} ${operator} ${instant})`;
}
