import type { PredicateSettings, TransformSettings, TransformStep } from '../../../format/transforms/settings.ts';
import { javaClass } from '../../options/java-class.ts';
import { named, optionGroup } from '../../options/option.ts';
import type { OptionReader } from '../../options/option-reader.ts';
import { suggest } from '../../options/suggestion.ts';
import { flag, nameList, text } from '../../options/value-types.ts';
import { type Builtin, readBuiltin } from '../builtin.ts';
import { PREDICATE_CLASSES, RECORD_TRANSFORMS } from './connect.ts';
import { DEBEZIUM_TRANSFORMS } from './debezium.ts';
import { FIELD_TRANSFORMS } from './fields.ts';

export const TRANSFORM_CLASSES: Readonly<Record<string, Builtin<TransformSettings>>> = {
  ...DEBEZIUM_TRANSFORMS,
  ...RECORD_TRANSFORMS,
  ...FIELD_TRANSFORMS,
};

export const CHAIN = optionGroup('Transforms', {
  transforms: {
    name: 'transforms',
    type: nameList(),
    default: '',
    importance: 'MEDIUM',
    help: 'Names of transforms, in the order in which they apply.',
  },
  transform: {
    name: 'transforms.<name>.type',
    type: javaClass(TRANSFORM_CLASSES),
    help: "The transform's class. Its options go under the same prefix.",
  },
  condition: {
    name: 'transforms.<name>.predicate',
    type: text,
    help: 'The name of a predicate that a record must meet to be transformed.',
  },
  negate: {
    name: 'transforms.<name>.negate',
    type: flag,
    default: 'false',
    help: 'Transforms the records that do not meet it.',
  },
  predicates: { name: 'predicates', type: nameList(), default: '', help: 'Names of predicates.' },
  predicate: {
    name: 'predicates.<name>.type',
    type: javaClass(PREDICATE_CLASSES),
    help: "The predicate's class. Its options go under the same prefix.",
  },
});

const { options } = CHAIN;

/** People switch a transform off by taking it out of the list. A name one slip away from a listed one is left to be refused. */
function reportUnlisted(reader: OptionReader, listName: string, aliases: readonly string[]): void {
  const unlisted = reader.unread(`${listName}.`).filter((rest) => {
    const [alias = ''] = rest.split('.');
    return (
      !aliases.some((each) => rest.startsWith(`${each}.`)) &&
      (reader.has(named(options.condition, `${listName}.${alias}.type`)) || !suggest(alias, aliases))
    );
  });
  const given = unlisted.map((rest) => named(options.condition, `${listName}.${rest}`));
  reader.idle(given, `while ${listName} does not list its name`);
}

function readStep(
  reader: OptionReader,
  alias: string,
  predicates: ReadonlyMap<string, PredicateSettings | undefined>,
): TransformStep | undefined {
  const condition = named(options.condition, 'predicate');
  const negate = named(options.negate, 'negate');
  const predicateName = reader.get(condition);
  if (predicateName === undefined) {
    if (reader.get(negate)) reader.missing(condition, 'beside negate');
  } else if (!predicates.has(predicateName)) {
    reader.refuse(condition, 'names a predicate that is not listed', 'Add it to predicates, with its type.');
  }
  const step = { alias, predicate: predicates.get(predicateName ?? ''), negate: reader.get(negate) };
  const transform = readBuiltin(reader, options.transform);
  return transform && { ...step, transform };
}

export function readTransforms(reader: OptionReader): TransformStep[] {
  const predicateNames = reader.get(options.predicates);
  const predicates = new Map(
    predicateNames.map((name) => [name, readBuiltin(reader.within(`predicates.${name}.`), options.predicate)]),
  );
  const aliases = reader.get(options.transforms);
  const steps = aliases.flatMap((alias) => readStep(reader.within(`transforms.${alias}.`), alias, predicates) ?? []);
  reportUnlisted(reader, options.predicates.name, predicateNames);
  reportUnlisted(reader, options.transforms.name, aliases);
  return steps;
}
