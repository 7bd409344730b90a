import { setTimeout as delay } from 'node:timers/promises';
import type { Capture } from '../capture/capture.ts';
import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { TailraceError } from '../errors.ts';
import { comparePositions } from '../mysql/binlog/position.ts';
import type { BinlogPosition } from '../mysql/binlog/transaction.ts';
import {
  type Backlog,
  type BinlogStatus,
  readBacklog,
  readClockSkew,
  readLastTransactions,
} from '../mysql/binlog-backlog.ts';
import { currentPosition } from '../mysql/binlog-status.ts';
import { checkSettings } from '../mysql/check-server.ts';
import type { Connection } from '../mysql/connection.ts';
import type { ConnectionPool } from '../mysql/connection-pool.ts';
import { type Finding, unlessDenied } from '../mysql/finding.ts';
import { checkTimeToPurge, type Retention } from '../mysql/retention.ts';
import type { NewWarning, Warnings } from '../warnings.ts';
import { checkScope, isAboutSettings, recheckTables } from './check.ts';
import { SETTINGS_CHECK as SETTINGS, TABLE_CHECK as TABLES } from './check-subjects.ts';
import type { TaskLag } from './task-lag.ts';
import type { UnloggedReplication } from './unlogged-replication.ts';

const TICK_MS = 2000;
const SETTINGS_PAUSE_MS = 10_000;
const SETTINGS_TIMEOUT_MS = 20_000;
const LONGEST_PAUSE_MS = 30_000;
const QUIET_PAUSE_MS = 60_000;
/** With thousands of tables a check is real work for the server, so it takes at most this share of the time. */
const MOST_BUSY = 0.02;
const LONGEST_CHECK_MS = 10_000;
const CLOCK_PAUSE_MS = 600_000;
const UNCHECKED_AFTER_MS = 40_000;
const UNCHECKED = { code: 'server-unchecked' } as const;

function warningsOf(finding: Finding): NewWarning[] {
  const { message, remedy } = finding;
  if (finding.severity === 'error') return [{ code: finding.code ?? 'server-not-fit-for-capture', message, remedy }];
  return (finding.perTable?.() ?? [{ message, remedy }]).map((words) => ({ ...words, code: finding.code }));
}

/** When a check is due: soon after it first finds something, so that the warning ends with its cause, and then less often. */
class Schedule {
  readonly #quietMs: number;
  #pauseMs = TICK_MS;
  #checkedAt = performance.now();
  #tookMs = 0;
  #anyStands = false;
  #hurried = false;

  constructor(quietMs: number) {
    this.#quietMs = quietMs;
  }

  get isDue(): boolean {
    const pauseMs = this.#hurried ? 0 : Math.min(this.#anyStands ? this.#pauseMs : this.#quietMs, this.#quietMs);
    return performance.now() - this.#checkedAt >= Math.max(pauseMs, this.#tookMs / MOST_BUSY);
  }

  hurry(): void {
    this.#hurried = true;
    this.#pauseMs = TICK_MS;
  }

  begin(): void {
    this.#hurried = false;
  }

  /** `workMs` is how long the check kept the server busy. */
  end(anyStands: boolean, workMs = 0): void {
    this.#pauseMs = this.#anyStands ? Math.min(this.#pauseMs * 1.5, LONGEST_PAUSE_MS) : TICK_MS;
    this.#anyStands = anyStands;
    this.#checkedAt = performance.now();
    // A check that was slow because it waited behind a long ALTER says little about the next.
    this.#tookMs = Math.min(workMs, LONGEST_CHECK_MS);
  }
}

/**
 * Repeats the server checks while a task captures, and keeps their findings among its warnings. The settings are checked
 * every few seconds, on the capture's own connections. The tables are checked less often, and after DDL.
 */
export class ServerWatch {
  /** Where the binlog ended at the last check. */
  binlogEnd: BinlogPosition | undefined;
  readonly #config: ConnectorConfig;
  readonly #pool: ConnectionPool;
  readonly #warnings: Warnings;
  readonly #settings = new Schedule(SETTINGS_PAUSE_MS);
  readonly #tables = new Schedule(QUIET_PAUSE_MS);
  #settingsSeenAt = performance.now();
  #settingsFailure = 'The check has had no connection or no answer.';
  readonly #lag: TaskLag;
  #clock: { readonly skewMs: number; readonly readAt: number } | undefined;
  /** As of the last check. */
  #backlog: Backlog | undefined;
  #silentChecks = 0;

  constructor(config: ConnectorConfig, pool: ConnectionPool, warnings: Warnings, lag: TaskLag) {
    this.#lag = lag;
    this.#config = config;
    this.#pool = pool;
    this.#warnings = warnings;
  }

  /** Takes up the findings of the check before the start. */
  report(findings: readonly Finding[]): void {
    this.#settings.end(this.#replace(SETTINGS, findings.filter(isAboutSettings)));
    this.#tables.end(
      this.#replace(
        TABLES,
        findings.filter((finding) => !isAboutSettings(finding)),
      ),
    );
  }

  noteDdl(): void {
    this.#tables.hurry();
  }

  /** Runs until the pool is closed. It rejects if the server's name has moved, since this server can then not be checked. */
  async follow(capture: Capture, unlogged: UnloggedReplication): Promise<void> {
    this.#settingsSeenAt = performance.now();
    if (this.#pool.closed.aborted) return;
    this.#lag.follow(capture);
    this.#pool.closed.addEventListener('abort', () => this.#lag.follow(undefined));
    const check = () => this.#checkSettings(capture, unlogged);
    await Promise.all([
      // The lag is unknown until the first check, so that does not wait for a tick.
      check().then(() => {
        this.#settings.hurry();
        return this.#repeat(() => this.#settings.isDue && check());
      }),
      this.#repeat(() => this.#tables.isDue && this.#checkTables()),
      this.#repeat(() => this.#warnIfUnchecked()),
    ]);
  }

  async #repeat(step: () => unknown): Promise<void> {
    const signal = this.#pool.closed;
    while (await delay(TICK_MS, true, { signal }).catch(() => false)) await step();
  }

  /** True if there are any. */
  #replace(subject: string, findings: readonly Finding[]): boolean {
    const current = findings.flatMap(warningsOf).map((warning) => ({ ...warning, subject }));
    if (!this.#pool.closed.aborted) this.#warnings.replace((warning) => warning.subject === subject, current);
    return findings.length > 0;
  }

  async #checkSettings(capture: Capture, unlogged: UnloggedReplication): Promise<void> {
    const read = async (connection: Connection) => {
      const checked = await checkSettings(connection, checkScope(this.#config));
      await unlogged.check(connection, capture, checked.findings);
      const status = await this.#readStatus(connection, checked.retention);
      this.#lag.server = connection.server.identity;
      if (status && checked.role) capture.clock.observe(status, connection.server.serverId, checked.role);
      return { findings: checked.findings, status };
    };
    this.#settings.begin();
    try {
      const { findings, status } = await this.#pool.use((it) => it.guard(read(it), SETTINGS_TIMEOUT_MS));
      // A reader with the task's server id is the task itself.
      const own = findings.filter(({ severity, subject }) => severity !== 'error' || subject !== 'server-id');
      this.#settings.end(this.#replace(SETTINGS, [...own, ...(status ? await this.#checkPurge(status) : [])]));
      this.#settingsSeenAt = performance.now();
      await this.#readLastTransactions(capture);
    } catch (error) {
      if (!(error instanceof TailraceError) || error.name === 'ServerChangedError') throw error;
      // The warnings stay as they are. If the server is gone, the capture finds that out too.
      this.#settingsFailure = `${error.name}: ${error.message}`;
      this.#settings.end(true);
    }
  }

  /** It adds no statement to the check while the stream is in the newest file, but for a rare look at the clock. */
  async #readStatus(connection: Connection, retention: Retention | undefined): Promise<BinlogStatus | undefined> {
    if (this.#clock === undefined || performance.now() - this.#clock.readAt > CLOCK_PAUSE_MS) {
      this.#clock = { skewMs: await readClockSkew(connection), readAt: performance.now() };
    }
    const at = Date.now();
    const end = await unlessDenied(currentPosition(connection));
    this.binlogEnd = end ?? this.binlogEnd;
    return end && { at, end, retention, skewMs: this.#clock.skewMs };
  }

  /** A stream that has only just been left behind by a rotation is not behind. */
  async #checkPurge(status: BinlogStatus): Promise<Finding[]> {
    const file = this.#lag.published?.position.file;
    if (file === undefined) return [];
    const earlier = this.#backlog;
    const backlog = await readBacklog(this.#pool, status, file, earlier);
    this.#lag.backlog = this.#backlog = backlog;
    const { retention, at, skewMs } = status;
    if (retention === undefined || earlier?.closedAt === undefined || backlog.closedAt === undefined) return [];
    return checkTimeToPurge(retention, file, backlog.closedAt, (at + skewMs) / 1000);
  }

  /** Once, for a replica that does not say how far behind it is, and that has sent nothing since the check before. */
  async #readLastTransactions({ clock, position }: Capture): Promise<void> {
    const isAtEnd = this.binlogEnd !== undefined && comparePositions(position, this.binlogEnd) >= 0;
    if (!isAtEnd || !clock.replication.lacksTransaction || ++this.#silentChecks !== 2) return;
    const last = await readLastTransactions(this.#pool);
    if (clock.replication.lacksTransaction) clock.noteTransactions(last);
  }

  /** In a new session, which has the user's present grants, and which can wait behind DDL without holding up the capture. */
  async #checkTables(): Promise<void> {
    const pool = this.#pool.aside();
    const begunAt = performance.now();
    this.#tables.begin();
    try {
      const findings = await recheckTables(pool, this.#config);
      this.#tables.end(this.#replace(TABLES, findings), performance.now() - begunAt);
    } catch (error) {
      if (!(error instanceof TailraceError)) throw error;
      this.#tables.end(true);
    } finally {
      await pool.close();
    }
  }

  #warnIfUnchecked(): void {
    if (performance.now() - this.#settingsSeenAt < UNCHECKED_AFTER_MS) this.#warnings.clear(UNCHECKED);
    else {
      this.#warnings.raise({
        ...UNCHECKED,
        message: `The server's settings cannot be checked, so a change of its role or its filters would go unseen. ${this.#settingsFailure}`,
        remedy:
          'See that the user can log in, and that its connection limit and connection.pool.size leave room for the check.',
      });
    }
  }
}
