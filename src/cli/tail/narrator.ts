import type { CaptureObserver, SnapshotEvent } from '../../capture/observer.ts';
import type { Checkpoint } from '../../capture/state.ts';
import { formatPosition } from '../../mysql/binlog/position.ts';
import { addressOf } from '../../mysql/connection-settings.ts';
import type { ServerInfo } from '../../mysql/server-info.ts';
import type { TableName } from '../../schema/table.ts';
import type { DatabaseTarget } from '../database/target.ts';
import { paletteFor } from '../terminal/palette.ts';
import { counted, harmless } from '../terminal/text.ts';

function productOf({ flavor, version }: ServerInfo): string {
  const parts = [version / 10_000, (version / 100) % 100, version % 100].map(Math.floor);
  return `${flavor === 'mariadb' ? 'MariaDB' : 'MySQL'} ${parts.join('.')}`;
}

/** Says on standard error what is going on, since a quiet database and a stuck command look alike. */
export class Narrator implements CaptureObserver {
  /** Every row has been printed, or none was asked for. */
  rowsDone = false;
  readonly #target: DatabaseTarget;
  readonly #quiet: boolean;
  readonly #tellsDdl: boolean;
  /** By table, since one that is finished again after a lost connection must count once. */
  readonly #rows = new Map<string, number>();

  constructor(target: DatabaseTarget, options: { readonly quiet: boolean; readonly tellsDdl: boolean }) {
    this.#target = target;
    this.#quiet = options.quiet;
    this.#tellsDdl = options.tellsDdl;
  }

  opened(server: ServerInfo, again: boolean): void {
    const { config, tables, database = 'all databases' } = this.#target;
    const what = `${counted(tables.length, 'table')} in ${database}`;
    this.#say(again ? 'Reconnected.' : `${productOf(server)} at ${addressOf(config.connection)}: ${what}.`);
  }

  printed({ snapshotting }: Checkpoint): void {
    if (this.rowsDone || snapshotting) return;
    this.rowsDone = true;
    const { snapshot, stream } = this.#target.config.capture;
    const rows = [...this.#rows.values()].reduce((sum, part) => sum + part, 0);
    const past = snapshot.when === 'never' ? [] : [`Read ${counted(rows, 'row')}.`];
    this.#say([...past, ...(stream ? ['Following changes; Ctrl-C stops.'] : [])].join(' '));
  }

  /** A position within a transaction or a snapshot means nothing without the rest of its checkpoint. */
  stopped(checkpoint: Checkpoint | undefined): void {
    if (checkpoint === undefined || checkpoint.snapshotting) this.#say('Stopped before all rows were read.');
    else if (checkpoint.skip !== undefined) this.#say('Stopped within a transaction.');
    else
      this.#say(`Stopped. To go on from here, add --from ${checkpoint.gtids || formatPosition(checkpoint.position)}`);
  }

  async snapshotEvent({ type, tables, rows = 0 }: SnapshotEvent): Promise<void> {
    if (type === 'TABLE_SCAN_COMPLETED') this.#rows.set(JSON.stringify([tables[0]?.database, tables[0]?.name]), rows);
  }

  schemaChanged(_tables: readonly TableName[], ddl: string): void {
    if (this.#tellsDdl) this.#say(`Schema change: ${ddl.trim().replace(/\s+/g, ' ')}`);
  }

  #say(sentence: string): void {
    if (!this.#quiet) process.stderr.write(`${paletteFor(process.stderr).dim(harmless(sentence))}\n`);
  }
}
