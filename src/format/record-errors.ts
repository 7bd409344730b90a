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

/** The same error, naming the record that met it. */
export function withSubject(error: unknown, subject: string): unknown {
  if (error instanceof RecordTooLargeError) {
    return new TailraceError(error.name, `${subject} cannot be written: ${error.message}`, {
      remedy:
        "Raise the topic's max.message.bytes and producer.override.max.request.size; or shrink the record with " +
        `column.exclude.list or column.truncate.to.<n>.chars; or ${TOLERATE}.`,
      cause: error,
    });
  }
  if (error instanceof TransformError || (error instanceof TailraceError && error.name === 'ValueConversionError')) {
    return new TailraceError(error.name, `${subject} cannot be written: ${error.message}`, { remedy: error.remedy });
  }
  return error;
}
