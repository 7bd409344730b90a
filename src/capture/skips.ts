import type { TailraceError } from '../errors.ts';
import type { BadRecordHandler } from '../format/record-format.ts';
import { formatPosition } from '../mysql/binlog/position.ts';
import type { ChangeEvent, SourceTransaction } from '../mysql/binlog/transaction.ts';
import { shellWord, type Warnings } from '../warnings.ts';
import { type BadEvent, BadEventError } from './bad-event.ts';
import { eventSkipped } from './definitions/drifts.ts';
import { digestOf } from './snapshot/streamed-rows.ts';
import type { StoredSnapshot } from './state.ts';

/** What a person has asked a connector to skip. */
export interface SkipRequests {
  readonly connector: string;
  /** Of `BadEvent.id`. */
  has(id: string): boolean;
}

const ROW_DIGEST_CHARACTERS = 8;

/**
 * Decides about each thing that cannot be published. If it is to be skipped, its tables are marked as drifted, which the
 * commit that moves past it stores. Otherwise the task fails with an error that says how to ask for that.
 */
export class Skips {
  /** Rises whenever something is skipped. */
  count = 0;
  readonly #warnings: Warnings;
  readonly #server: string;
  readonly #requests: SkipRequests | undefined;

  /** `requests` is absent where there is no connector, as under `tailrace tail`. */
  constructor(warnings: Warnings, server: string, requests: SkipRequests | undefined) {
    this.#warnings = warnings;
    this.#server = server;
    this.#requests = requests;
  }

  /**
   * Throws, unless the statement that logged `event` is to be skipped. The id holds the time and the checksum of the
   * commit, because another server, or this one after a reset, has other events at the same position.
   */
  passOver(error: TailraceError, tables: readonly string[], transaction: SourceTransaction, event: ChangeEvent): void {
    const { end, timestamp, lastEventChecksum, gtid } = transaction;
    const id = idOf([
      this.#server,
      formatPosition(end),
      timestamp || event.timestamp,
      lastEventChecksum,
      event.statement,
    ]);
    const position = positionOf(transaction, event);
    const withoutConnector = `To go on after its transaction, give --from ${formatPosition(end)}.`;
    this.#decide(error, { id, position, gtid, tables }, withoutConnector);
  }

  /** For the rows that a snapshot reads. They are in no event, so each is known by the words that name it and its key. */
  inSnapshot({ command }: StoredSnapshot): BadRecordHandler {
    return (error, table, subject) => {
      const id = idOf([table, command, subject]);
      this.#decide(error, { id, position: `snapshot:${table}:${id.slice(0, ROW_DIGEST_CHARACTERS)}`, tables: [table] });
    };
  }

  #decide(error: TailraceError, place: Omit<BadEvent, 'cause' | 'message'>, withoutConnector?: string): void {
    const event = { ...place, cause: error.name, message: error.message };
    const requests = this.#requests;
    if (!requests?.has(event.id)) {
      const advice = requests === undefined ? withoutConnector : skipAdvice(requests.connector, event);
      throw new BadEventError(event, [error.remedy, advice].filter(Boolean).join(' '));
    }
    this.count++;
    for (const table of event.tables) this.#warnings.markDrift(eventSkipped(table, event));
  }
}

function skipAdvice(connector: string, { tables }: BadEvent): string {
  const marked = tables.length === 1 ? tables[0] : `${tables.length} tables`;
  return `To go on without it, run "tailrace skip ${shellWord(connector)}", which marks ${marked} as drifted until a repair.`;
}

function idOf(facts: readonly unknown[]): string {
  return digestOf(JSON.stringify(facts));
}

/**
 * The events of a compressed transaction all have its payload's position, and those of an XA transaction lie with its
 * prepare, perhaps in another file. There, each statement after the first is told apart by its number.
 */
function positionOf({ start, xa, lastEventPos }: SourceTransaction, { pos, statement }: ChangeEvent): string {
  if (xa === undefined && pos !== lastEventPos) return formatPosition({ file: start.file, pos });
  const shared = formatPosition(xa === undefined ? { file: start.file, pos } : start);
  return statement === 0 ? shared : `${shared}#${statement + 1}`;
}
