import { TailraceError } from '../errors.ts';

/** Whether the error is of a rows event that cannot be decoded, which the user may have chosen to skip. */
export function isUndecodable(error: unknown): error is TailraceError {
  return error instanceof TailraceError && /^(RowImage|MalformedRow)Error$/.test(error.name);
}

/** Whether the error is of one event's rows, and not of their table, so that the stream can go on without them. */
export function isOfEvent(error: unknown): error is TailraceError {
  const names = /^(GeneratedColumn|SchemaMismatch|UnknownDefinition)Error$/;
  return isUndecodable(error) || (error instanceof TailraceError && names.test(error.name));
}
