import type { Table } from '../../schema/table.ts';
import type { Schema } from '../plan/connect-schema.ts';
import { TablePlans } from '../plan/table-plans.ts';
import type { FormatContext, FormatSettings } from '../settings.ts';
import { transformChain } from '../transforms/chain.ts';

export interface RecordSchemas {
  readonly topic: string;
  readonly key: Schema | undefined;
  readonly value: Schema | undefined;
}

/** Where a table's rows go and in what shape, after the transforms. Undefined if that depends on the row. */
export function recordSchemas(
  table: Table,
  settings: FormatSettings,
  context: FormatContext,
): RecordSchemas | undefined {
  const plan = transformChain(settings.transforms, context.log)(new TablePlans(table, settings, context).change('r'));
  if (plan === undefined || 'choose' in plan) return undefined;
  return { topic: plan.topic, key: plan.key?.schema, value: plan.value?.schema };
}
