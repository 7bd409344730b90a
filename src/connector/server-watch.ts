import { setTimeout as delay } from 'node:timers/promises';
import type { Capture } from '../capture/capture.ts';
import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { TailraceError } from '../errors.ts';
import type { BinlogPosition } from '../mysql/binlog/transaction.ts';
import { currentPosition } from '../mysql/binlog-status.ts';
import { checkSettings } from '../mysql/check-server.ts';
import type { Connection } from '../mysql/connection.ts';
import type { ConnectionPool } from '../mysql/connection-pool.ts';
import { type Finding, unlessDenied } from '../mysql/finding.ts';
import { checkTimeToPurge, type Retention } from '../mysql/retention.ts';
import type { NewWarning, Warnings } from '../warnings.ts';
import { checkScope, isAboutSettings, recheckTables } from './check.ts';
import { SETTINGS_CHECK as SETTINGS, TABLE_CHECK as TABLES } from './check-subjects.ts';
import type { UnloggedReplication } from './unlogged-replication.ts';

const TICK_MS = 2000;
const SETTINGS_PAUSE_MS = 10_000;
const SETTINGS_TIMEOUT_MS = 20_000;
const LONGEST_PAUSE_MS = 30_000;
const QUIET_PAUSE_MS = 60_000;
/** With thousands of tables a check is real work for the server, so it takes at most this share of the time. */
const MOST_BUSY = 0.02;
const LONGEST_CHECK_MS = 10_000;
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
  /** The file in which the stream was at the last check. */
  #file: string | undefined;

  constructor(config: ConnectorConfig, pool: ConnectionPool, warnings: Warnings) {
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
    this.#settings.hurry();
    await Promise.all([
      this.#repeat(() => this.#settings.isDue && this.#checkSettings(capture, unlogged)),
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
      this.binlogEnd = (await unlessDenied(currentPosition(connection))) ?? this.binlogEnd;
      return checked;
    };
    this.#settings.begin();
    try {
      const { findings, retention } = await this.#pool.use((it) => it.guard(read(it), SETTINGS_TIMEOUT_MS));
      // A reader with the task's server id is the task itself.
      const own = findings.filter(({ severity, subject }) => severity !== 'error' || subject !== 'server-id');
      this.#settings.end(this.#replace(SETTINGS, [...own, ...(await this.#checkPurge(capture, retention))]));
      this.#settingsSeenAt = performance.now();
    } catch (error) {
      if (!(error instanceof TailraceError) || error.name === 'ServerChangedError') throw error;
      // The warnings stay as they are. If the server is gone, the capture finds that out too.
      this.#settingsFailure = `${error.name}: ${error.message}`;
      this.#settings.end(true);
    }
  }

  /** A stream that has only just been left behind by a rotation is not behind. */
  async #checkPurge(capture: Capture, retention: Retention | undefined): Promise<Finding[]> {
    const { file } = capture.position;
    const wasBehind = this.#file !== undefined;
    this.#file = file === this.binlogEnd?.file ? undefined : file;
    return retention && wasBehind && this.#file ? checkTimeToPurge(this.#pool, retention, file) : [];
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
