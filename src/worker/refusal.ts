import { TailraceError } from '../errors.ts';

export type RefusalKind = 'invalid' | 'forbidden' | 'missing' | 'conflict' | 'unavailable';

/** A request that the worker turns down. Where Connect has words for the case, the message starts with them. */
export class Refusal extends TailraceError {
  readonly kind: RefusalKind;

  constructor(kind: RefusalKind, message: string) {
    super('RefusalError', message);
    this.kind = kind;
  }
}

export const unknownConnector = (name: string): Refusal => new Refusal('missing', `Connector ${name} not found`);
