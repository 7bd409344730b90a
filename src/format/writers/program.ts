import type { ChangeEvent } from '../plan/change-event.ts';
import type { Datum } from '../plan/connect-schema.ts';
import type { Read, Scope } from '../plan/value.ts';
import { Literal, type Output } from './output.ts';
import { sharedLiteral } from './shared-literals.ts';

/** Writes a datum that is not null. */
export type Put = (out: Output, datum: Datum, event: ChangeEvent) => void;

interface Step {
  /** The constant bytes that come before the value. */
  readonly prefix: Literal;
  readonly read: Read;
  readonly put: Put;
  readonly ifNull: Literal;
}

/** A flat list of steps that writes one value. */
export class Program {
  readonly #steps: readonly Step[];
  readonly #suffix: Literal;

  constructor(steps: readonly Step[], suffix: Literal) {
    // A copy has no room to grow, which a list that was pushed to has.
    this.#steps = [...steps];
    this.#suffix = suffix;
  }

  run(out: Output, event: ChangeEvent): void {
    const steps = this.#steps;
    for (let index = 0; index < steps.length; index++) {
      const step = steps[index]!;
      out.literal(step.prefix);
      const datum = step.read(event);
      if (datum === null) out.literal(step.ifNull);
      else step.put(out, datum, event);
    }
    out.literal(this.#suffix);
  }
}

/** Writes a struct that may be null. */
export function nested(program: Program): Put {
  return (out, _, event) => program.run(out, event);
}

const NOTHING = new Literal('');
const present: Read = () => true;
/** Keeping the bytes costs about as much as writing them twice, so small transactions are better off without. */
const RUNS_BEFORE_KEEPING = 4;

/** A step that runs `program` only until its bytes are worth keeping for the rest of the batch. */
function batchStep(program: Program): Step {
  let batch = -1;
  let runs = 0;
  let kept: Literal | undefined;
  const put: Put = (out, _, event) => {
    if (event.batch !== batch) {
      batch = event.batch;
      runs = 0;
      kept = undefined;
    }
    if (kept !== undefined) {
      out.literal(kept);
      return;
    }
    const start = out.at;
    program.run(out, event);
    if (++runs === RUNS_BEFORE_KEEPING) kept = new Literal(out.since(start));
  };
  return { prefix: NOTHING, read: present, put, ifNull: NOTHING };
}

/** Merges adjacent constants, and groups the values that change only with the batch. */
export class ProgramBuilder {
  readonly #steps: Step[] = [];
  #batchSteps: Step[] = [];
  #constants: Buffer[] = [];

  constant(bytes: Buffer | string): void {
    this.#constants.push(typeof bytes === 'string' ? Buffer.from(bytes) : bytes);
  }

  value(scope: Scope, read: Read, put: Put, ifNull: Literal = NOTHING): void {
    if (scope === 'record') this.#closeBatch();
    (scope === 'record' ? this.#steps : this.#batchSteps).push({ prefix: this.#takeConstants(), read, put, ifNull });
  }

  build(): Program {
    this.#closeBatch();
    return new Program(this.#steps, this.#takeConstants());
  }

  #closeBatch(): void {
    if (this.#batchSteps.length === 0) return;
    this.#steps.push(batchStep(new Program(this.#batchSteps, this.#takeConstants())));
    this.#batchSteps = [];
  }

  #takeConstants(): Literal {
    return this.#constants.length === 0 ? NOTHING : sharedLiteral(Buffer.concat(this.#constants.splice(0)));
  }
}
