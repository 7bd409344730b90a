import { TailraceError } from '../errors.ts';
import { RecordTooLargeError } from '../kafka/kafka-errors.ts';

const TOLERATE = 'set errors.tolerance=all to leave a dead letter in its place';

/** A transform cannot be applied to a record. `problem` never quotes a value. */
export class TransformError extends TailraceError {
  constructor(problem: string) {
    super('TransformError', problem, {
      remedy: `Correct the transform, or limit it with a predicate to the topics that it is meant for, or ${TOLERATE}.`,
    });
  }
}

/** Whether `errors.tolerance=all` covers the error. */
export function isTolerable(error: unknown): error is TailraceError {
  return error instanceof RecordTooLargeError || error instanceof TransformError;
}

/** Whether the error is of one record, so that others can be written without it. */
export function isOfRecord(error: unknown): error is TailraceError {
  const names = /^(ValueConversion|InvalidTimestamp|UnknownPartition)Error$/;
  return isTolerable(error) || (error instanceof TailraceError && names.test(error.name));
}

/** The same error, naming the record that met it. */
export function withSubject(error: TailraceError, subject: string): TailraceError {
  const remedy =
    error instanceof RecordTooLargeError
      ? "Raise the topic's max.message.bytes and producer.override.max.request.size; or shrink the record with " +
        `column.exclude.list or column.truncate.to.<n>.chars; or ${TOLERATE}.`
      : error.remedy;
  return new TailraceError(error.name, `${subject} cannot be written: ${error.message}`, { remedy, cause: error });
}
