import { adjustSchemaName, physicalTableId } from '../names.ts';
import { STRING } from '../plan/connect-schema.ts';
import type { RecordPlan } from '../plan/record-plan.ts';
import { constant, type Field, fieldsOf, isAbsent, type Value } from '../plan/value.ts';
import type { LogicalTableSettings, NameAdjustment } from '../settings.ts';
import { isEnvelope, rebuild, requireStruct } from './reshaping.ts';

export function routeLogicalTable(
  plan: RecordPlan,
  settings: LogicalTableSettings & { readonly schemaNameAdjustment: NameAdjustment },
): RecordPlan {
  const topic = settings.regex.replace(plan.topic, settings.replacement);
  if (!topic) return plan;
  const renamed = (value: Value, suffix: string, fields: readonly Field[]) =>
    rebuild(
      { ...value.schema, name: adjustSchemaName(`${topic}.${suffix}`, settings.schemaNameAdjustment) },
      fields,
      value,
    );

  let key: Value | undefined;
  if (!isAbsent(plan.key)) {
    const old = requireStruct(plan.key, 'key');
    const id: Field = [settings.keyFieldName, constant(STRING, physicalTableId(settings, plan.topic))];
    key = renamed(old, 'Key', settings.enforceUniqueness ? [...fieldsOf(old), id] : fieldsOf(old));
  }
  if (!isEnvelope(plan.value)) return { ...plan, topic, key };
  const fields = fieldsOf(plan.value).map(([name, field]): Field => {
    const isRow = (name === 'before' || name === 'after') && field.schema.type === 'struct';
    return [name, isRow ? renamed(field, 'Value', fieldsOf(field)) : field];
  });
  return { ...plan, topic, key, value: renamed(plan.value, 'Envelope', fields) };
}
