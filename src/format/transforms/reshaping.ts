import type { Schema } from '../plan/connect-schema.ts';
import type { Outcome, RecordPlan } from '../plan/record-plan.ts';
import { absent, type Field, fieldOf, fieldsOf, isAbsent, isAlwaysPresent, struct, type Value } from '../plan/value.ts';
import { TransformError } from '../record-errors.ts';
import type { Side } from './settings.ts';

/** What Connect's transforms keep of a schema that they rebuild: not its optionality, nor its default. */
export function basics({ name, version, doc, parameters }: Schema): Omit<Schema, 'type'> {
  return { name, version, doc, parameters };
}

export function isEnvelope(value: Value | undefined): value is Value {
  return !isAbsent(value) && value!.schema.name?.endsWith('.Envelope') === true;
}

export function requireStruct(value: Value | undefined, side: Side): Value {
  if (value?.schema.type === 'struct' && !isAbsent(value)) return value;
  throw new TransformError(
    `it needs a struct, and the record's ${side} is ${isAbsent(value) ? 'null' : `of type ${value!.schema.type}`}.`,
  );
}

export function requireField(parent: Value, name: string): Value {
  const field = fieldOf(parent, name);
  if (field !== undefined) return field;
  const names = parent.schema.fields?.map(([other]) => other).join(', ') ?? 'none';
  throw new TransformError(`there is no field "${name}" (the fields are: ${names}).`);
}

export function rebuild(schema: Omit<Schema, 'type'>, fields: readonly Field[], presence?: Value): Value {
  const repeated = fields.find(([name], index) => fields.findIndex(([other]) => other === name) < index);
  if (repeated !== undefined) throw new TransformError(`two fields would be called "${repeated[0]}".`);
  return struct(schema, fields, presence);
}

/** Calls `next` with a plan in which it is constant whether `side` is a null struct. */
export function settleNull(plan: RecordPlan, side: Side, next: (plan: RecordPlan) => Outcome): Outcome {
  const value = plan[side];
  if (value?.schema.type !== 'struct' || isAbsent(value) || isAlwaysPresent(value)) return next(plan);
  return {
    typical: 'present',
    choose: (event) => (value.read(event) === null ? null : 'present'),
    branch: (choice) =>
      next({ ...plan, [side]: choice === null ? absent(value) : struct(value.schema, fieldsOf(value)) }),
  };
}
