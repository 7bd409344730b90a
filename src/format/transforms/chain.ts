import type { Log } from '../../log.ts';
import { STRING } from '../plan/connect-schema.ts';
import { andThen, type Outcome, type RecordPlan, type Transform } from '../plan/record-plan.ts';
import { constant, isAbsent, withDefault } from '../plan/value.ts';
import { TransformError } from '../record-errors.ts';
import { DatePattern } from './date-pattern.ts';
import { transformFields } from './field-transforms.ts';
import { routeLogicalTable } from './logical-table-router.ts';
import { routeOutboxEvent } from './outbox.ts';
import { rebuild, requireField, requireStruct, settleNull } from './reshaping.ts';
import type { PredicateSettings, TransformSettings, TransformStep } from './settings.ts';
import { readToInsert, unwrap } from './unwrap.ts';

const TOPIC_NAME = /^(?!\.\.?$)[\w.-]{1,249}$/;

function routeByTimestamp(plan: RecordPlan, topicFormat: string, timestampFormat: string): Outcome {
  const pattern = new DatePattern(timestampFormat);
  let last = { millis: Number.NaN, text: '' };
  return {
    typical: pattern.format(0),
    choose(event) {
      const millis = Number(plan.timestamp?.read(event) ?? event.now);
      if (millis !== last.millis) last = { millis, text: pattern.format(millis) };
      return last.text;
    },
    branch: (time) => ({
      ...plan,
      topic: topicFormat.replace(/\$\{(topic|timestamp)\}/g, (_, part) => (part === 'topic' ? plan.topic : time!)),
    }),
  };
}

export function applyTransform(plan: RecordPlan, settings: TransformSettings, log: Log): Outcome {
  switch (settings.kind) {
    case 'ExtractNewRecordState':
      return unwrap(plan, settings);
    case 'ByLogicalTableRouter':
      return routeLogicalTable(plan, settings);
    case 'EventRouter':
      return routeOutboxEvent(plan, settings, log);
    case 'ReadToInsertEvent':
      return readToInsert(plan);
    case 'RegexRouter':
      return { ...plan, topic: settings.regex.replace(plan.topic, settings.replacement) ?? plan.topic };
    case 'TimestampRouter':
      return routeByTimestamp(plan, settings.topicFormat, settings.timestampFormat);
    case 'ValueToKey':
      return settleNull(plan, 'value', (settled) => {
        const value = requireStruct(settled.value, 'value');
        const field = (name: string) =>
          settings.replaceNullWithDefault ? withDefault(requireField(value, name)) : requireField(value, name);
        return {
          ...settled,
          key: rebuild(
            {},
            settings.fields.map((name) => [name, field(name)]),
          ),
        };
      });
    case 'InsertHeader':
      return { ...plan, headers: [...plan.headers, [settings.header, constant(STRING, settings.literal)]] };
    case 'DropHeaders':
      return { ...plan, headers: plan.headers.filter(([name]) => !settings.headers.includes(name)) };
    case 'Filter':
      return undefined;
    default:
      return settleNull(plan, settings.side, (settled) => transformFields(settled, settings));
  }
}

/** A value that is null only in some records counts as present. */
function holdsTypically(plan: RecordPlan, predicate: PredicateSettings): boolean {
  if (predicate.kind === 'TopicNameMatches') return predicate.pattern.matches(plan.topic);
  if (predicate.kind === 'HasHeaderKey') return plan.headers.some(([name]) => name === predicate.name);
  return isAbsent(plan.value);
}

/** Whether the step's predicate lets an ordinary record of the plan into its transform. */
export function stepApplies(plan: RecordPlan, { predicate, negate }: TransformStep): boolean {
  return predicate === undefined || holdsTypically(plan, predicate) !== negate;
}

function test(plan: RecordPlan, predicate: PredicateSettings, next: (holds: boolean) => Outcome): Outcome {
  const { value } = plan;
  if (predicate.kind !== 'RecordIsTombstone' || value === undefined || value.scope === 'constant') {
    return next(holdsTypically(plan, predicate));
  }
  return {
    typical: 'present',
    choose: (event) => (value.read(event) === null ? null : 'present'),
    branch: (choice) => next(choice === null),
  };
}

/** Puts the step's name into the errors of planning it, in any branch. */
function named(alias: string, plan: () => Outcome): Outcome {
  try {
    const outcome = plan();
    if (outcome === undefined || !('choose' in outcome)) return outcome;
    return { ...outcome, branch: (choice) => named(alias, () => outcome.branch(choice)) };
  } catch (error) {
    throw error instanceof TransformError ? new TransformError(`transform "${alias}" fails: ${error.message}`) : error;
  }
}

function checkTopic(plan: RecordPlan): RecordPlan {
  if (TOPIC_NAME.test(plan.topic)) return plan;
  throw new TransformError(
    'the transforms give it a topic whose name is not 1 to 249 letters, digits, dots, dashes and underscores.',
  );
}

/** Transforms and predicates work on plans, not on records, so a record pays only for what depends on its data. */
export function transformChain(steps: readonly TransformStep[], log: Log): Transform {
  const transforms = steps.map(
    ({ alias, transform, predicate, negate }): Transform =>
      (plan) =>
        named(alias, () =>
          predicate === undefined
            ? applyTransform(plan, transform, log)
            : test(plan, predicate, (holds) => (holds === negate ? plan : applyTransform(plan, transform, log))),
        ),
  );
  return (plan) => [...transforms, checkTopic].reduce<Outcome>(andThen, plan);
}
