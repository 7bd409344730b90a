import { TailraceError } from '../errors.ts';

/** Something that a task cannot publish, and can be told to skip: one statement of the binlog, or one row of a snapshot. */
export interface BadEvent {
  /** The same each time that the task comes to it, and that of nothing else, on any server. */
  readonly id: string;
  /** For people: `file:pos`, `file:pos#statement` or `snapshot:db.table:digest`. */
  readonly position: string;
  readonly gtid?: string | undefined;
  /** As `db.table`. */
  readonly tables: readonly string[];
  /** The name of the error. */
  readonly cause: string;
  readonly message: string;
}

/** It keeps the name of its cause, such as `RowImageError`. */
export class BadEventError extends TailraceError {
  readonly event: BadEvent;

  constructor(event: BadEvent, remedy: string) {
    const { cause, message, position } = event;
    super(cause, message.includes(position) ? message : `${message} Its position is ${position}.`, { remedy });
    this.event = event;
  }
}
