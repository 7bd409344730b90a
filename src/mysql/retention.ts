import type { Connection } from './connection.ts';
import { type Finding, setGlobal } from './finding.ts';
import { isAmazonRds, isAzure } from './hosted.ts';
import type { Variables } from './server-info.ts';

const HOUR_SECONDS = 3600;
const DAY_SECONDS = 86_400;
const WEEK_DAYS = 7;
/** A connector is warned once the file that it needs has used up this share of its time. */
const SPENT_SHARE = 0.5;

export const RETENTION_VARIABLES = [
  'binlog_expire_logs_seconds',
  'binlog_expire_logs_auto_purge',
  'expire_logs_days',
  'basedir',
  'aad_auth_only',
];

/** How long the server keeps a binlog file after its last write. */
export interface Retention {
  readonly seconds: number;
  /** As in `expire_logs_days=1`. */
  readonly setting: string;
  /** How to keep files for this many days. */
  raiseTo(days: number): string;
}

/** `undefined` if files are kept for ever, or the user may not see for how long. */
export async function readRetention(connection: Connection, variables: Variables): Promise<Retention | undefined> {
  if (isAmazonRds(variables)) return rdsRetention(connection);
  const days = Number(variables.get('expire_logs_days') ?? 0);
  const ownSeconds = Number(variables.get('binlog_expire_logs_seconds') ?? 0);
  const seconds = ownSeconds || days * DAY_SECONDS;
  // On Azure, 0 means that a file goes as soon as no reader has it open.
  const isForEver =
    seconds === 0 ? !isAzure(connection, variables) : variables.get('binlog_expire_logs_auto_purge') === 'OFF';
  if (isForEver) return undefined;
  const inSeconds = variables.has('binlog_expire_logs_seconds');
  return {
    seconds,
    setting: ownSeconds === 0 && days > 0 ? `expire_logs_days=${days}` : `binlog_expire_logs_seconds=${ownSeconds}`,
    raiseTo: (kept) =>
      setGlobal(
        connection,
        inSeconds ? `binlog_expire_logs_seconds = ${kept * DAY_SECONDS}` : `expire_logs_days = ${kept}`,
      ),
  };
}

/** Amazon RDS ignores the server's variables, and by default removes a file as soon as it can. */
async function rdsRetention(connection: Connection): Promise<Retention | undefined> {
  const rows = await connection
    .query("SELECT value FROM mysql.rds_configuration WHERE name = 'binlog retention hours'")
    .catch(() => undefined);
  if (rows === undefined) return undefined;
  const hours = Number(rows[0]?.value ?? 0);
  return {
    seconds: hours * HOUR_SECONDS,
    setting: `binlog retention hours=${hours}`,
    raiseTo: (days) => `Run: CALL mysql.rds_set_configuration('binlog retention hours', ${days * 24});`,
  };
}

export function checkRetention(retention: Retention | undefined): Finding[] {
  if (retention === undefined || retention.seconds >= DAY_SECONDS) return [];
  const { seconds, setting } = retention;
  const message =
    seconds === 0
      ? `This service removes a binlog file as soon as it can (${setting}). A connector that is down for a moment may need a new snapshot.`
      : `Binlog files are kept for ${seconds} seconds (${setting}). A connector that is down for longer needs a new snapshot.`;
  return [
    {
      severity: 'warning',
      code: 'short-binlog-retention',
      subject: 'binlog',
      message,
      remedy: retention.raiseTo(WEEK_DAYS),
    },
  ];
}

/** Whether the server may soon purge `file`, from which a restarted task would have to go on. Times are its seconds. */
export function checkTimeToPurge(retention: Retention, file: string, closedAt: number, now: number): Finding[] {
  if (now - closedAt < retention.seconds * SPENT_SHARE) return [];
  const due = new Date((closedAt + retention.seconds) * 1000).toISOString();
  const days = Math.max(WEEK_DAYS, Math.ceil((2 * retention.seconds) / DAY_SECONDS));
  return [
    {
      severity: 'warning',
      code: 'binlog-purge-near',
      subject: 'binlog',
      message: `The connector is still reading ${file}, which the server may purge from ${due} on (${retention.setting}). It would then need a new snapshot.`,
      remedy: `Find what slows the connector, and keep the binlog for longer. ${retention.raiseTo(days)}`,
    },
  ];
}
