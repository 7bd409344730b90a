import type { SpillFile } from './spill-file.ts';
import type { ChangeEvent } from './transaction.ts';
import { EVENT_OVERHEAD_BYTES } from './transaction-buffer.ts';

export interface Changes {
  readonly events: readonly ChangeEvent[];
  readonly overflow: SpillFile | undefined;
}

/** The changes of prepared XA transactions, within a bound. What is pushed out can be found in the binlog again. */
export class PreparedTransactions {
  readonly #limitBytes: number;
  readonly #held = new Map<string, Changes & { readonly bytes: number }>();
  #bytes = 0;

  constructor(limitBytes: number) {
    this.#limitBytes = limitBytes;
  }

  hold(xid: string, { events, overflow }: Changes): void {
    this.take(xid)?.overflow?.close();
    // A file is charged too, so that few are open at once.
    let bytes = EVENT_OVERHEAD_BYTES + (overflow === undefined ? 0 : this.#limitBytes / 8);
    let query: string | undefined;
    // Copied, or each small body would keep a whole socket read alive.
    const copies = events.map((event) => {
      bytes += EVENT_OVERHEAD_BYTES + (event.kind === 'statement' ? event.sql.length : 0);
      if (event.kind !== 'rows') return event;
      bytes += event.body.length;
      if (event.query !== query) bytes += event.query?.length ?? 0;
      query = event.query;
      const body = Buffer.allocUnsafeSlow(event.body.length);
      body.set(event.body);
      return { ...event, body };
    });
    for (const oldest of this.#held.keys()) {
      if (this.#bytes + bytes <= this.#limitBytes) break;
      this.take(oldest)?.overflow?.close();
    }
    this.#held.set(xid, { events: copies, overflow, bytes });
    this.#bytes += bytes;
  }

  take(xid: string): Changes | undefined {
    const changes = this.#held.get(xid);
    this.#held.delete(xid);
    this.#bytes -= changes?.bytes ?? 0;
    return changes;
  }

  clear(): void {
    for (const xid of this.#held.keys()) this.take(xid)?.overflow?.close();
  }
}
