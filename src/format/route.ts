import type { CompiledRecord } from './compiled-record.ts';
import type { ChangeEvent } from './plan/change-event.ts';
import type { Fork, Outcome, RecordPlan } from './plan/record-plan.ts';

/** Beyond this many branches, all are forgotten and compiled again on demand. */
const MAX_BRANCHES = 1000;

/** The way of one kind of record to its compiled form. Each part is planned and compiled when it is first needed. */
export class Route {
  readonly #compile: (plan: RecordPlan) => CompiledRecord;
  #plan: (() => Outcome) | undefined;
  #record: CompiledRecord | undefined;
  #fork: { readonly by: Fork; readonly branches: Map<string | null, Route> } | undefined;

  constructor(plan: () => Outcome, compile: (plan: RecordPlan) => CompiledRecord) {
    this.#plan = plan;
    this.#compile = compile;
  }

  /** The compiled form, if it is the same for every record. */
  fixed(): CompiledRecord | undefined {
    if (this.#plan !== undefined) {
      const outcome = this.#plan();
      if (outcome !== undefined && 'choose' in outcome) this.#fork = { by: outcome, branches: new Map() };
      else this.#record = outcome && this.#compile(outcome);
      this.#plan = undefined;
    }
    return this.#record;
  }

  /** Undefined if the record is dropped. */
  select(event: ChangeEvent): CompiledRecord | undefined {
    const record = this.#record ?? this.fixed();
    if (this.#fork === undefined) return record;
    const { by, branches } = this.#fork;
    const choice = by.choose(event);
    let branch = branches.get(choice);
    if (branch === undefined) {
      if (branches.size >= MAX_BRANCHES) branches.clear();
      branch = new Route(() => by.branch(choice), this.#compile);
      branches.set(choice, branch);
    }
    return branch.select(event);
  }
}
