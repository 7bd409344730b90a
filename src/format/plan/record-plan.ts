import type { ChangeEvent } from './change-event.ts';
import type { Field, Value } from './value.ts';

/** How one kind of record is made. An undefined key or value has no schema either. */
export interface RecordPlan {
  readonly topic: string;
  readonly key: Value | undefined;
  readonly value: Value | undefined;
  readonly headers: readonly Field[];
  readonly partition?: Value;
  readonly timestamp?: Value;
  /** For a tombstone: the envelope of the delete that it follows. */
  readonly deleteEnvelope?: Value;
}

/**
 * A plan whose shape or topic depends on the data. Each record names its branch, and each branch is compiled once,
 * so within a plan the topic and the schemas are always constant.
 */
export interface Fork {
  /** A choice that stands for an ordinary record, so that a plan can be examined without a row. */
  readonly typical: string | null;
  choose(event: ChangeEvent): string | null;
  branch(choice: string | null): Outcome;
}

/** Undefined drops the record. */
export type Outcome = RecordPlan | Fork | undefined;

export type Transform = (plan: RecordPlan) => Outcome;

export function typicalPlan(outcome: Outcome): RecordPlan | undefined {
  return outcome !== undefined && 'choose' in outcome ? typicalPlan(outcome.branch(outcome.typical)) : outcome;
}

export function andThen(outcome: Outcome, next: Transform): Outcome {
  if (outcome === undefined) return undefined;
  if (!('choose' in outcome)) return next(outcome);
  return { ...outcome, branch: (choice) => andThen(outcome.branch(choice), next) };
}
