import { BadValue, type ValueType } from './option.ts';
import { suggest } from './suggestion.ts';

export function simpleClassName(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1);
}

/** One of the built-in classes, by its full or its simple name. The first of two with one simple name has it. */
export function javaClass<const Meaning>(classes: Readonly<Record<string, Meaning>>): ValueType<Meaning> {
  const names = Object.keys(classes);
  const simpleNames = [...new Set(names.map(simpleClassName))];
  return {
    connectType: 'CLASS',
    label: 'class',
    choices: names,
    blank: classes[names[0]!]!,
    parse(value) {
      const name = names.find((each) => each === value || simpleClassName(each) === value);
      if (name !== undefined) return classes[name]!;
      const near = suggest(value, [...names, ...simpleNames]);
      throw new BadValue(
        'is not a built-in class',
        near === undefined
          ? `Java classes cannot be loaded; use one of: ${simpleNames.join(', ')}.`
          : `Did you mean ${near}?`,
      );
    },
  };
}
