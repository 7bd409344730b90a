import { TailraceError } from '../errors.ts';

/** Whether the error is of a rows event that cannot be decoded, which the user may have chosen to skip. */
export function isUndecodable(error: unknown): error is TailraceError {
  return error instanceof TailraceError && /^(RowImage|MalformedRow)Error$/.test(error.name);
}
