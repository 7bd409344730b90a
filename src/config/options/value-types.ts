import { BadValue, type ValueType } from './option.ts';
import { suggest } from './suggestion.ts';

const INT_MAX = 2 ** 31 - 1;

export const text: ValueType<string> = { connectType: 'STRING', label: 'text', blank: '', parse: (value) => value };

/** Text that means something when it is empty. */
export const textOrEmpty: ValueType<string> = { ...text, keepsEmpty: true };

export const secret: ValueType<string> = { ...textOrEmpty, connectType: 'PASSWORD', label: 'secret' };

/** For an option whose default must not stand in for a value that went missing, such as an unset variable. */
export function neverEmpty<T>(type: ValueType<T>): ValueType<T> {
  return {
    ...type,
    keepsEmpty: true,
    parse(value) {
      if (value === '') throw new BadValue('is empty', 'Fill it in, or remove it to take the default.');
      return type.parse(value);
    },
  };
}

export const flag: ValueType<boolean> = {
  connectType: 'BOOLEAN',
  label: 'boolean',
  choices: ['true', 'false'],
  blank: false,
  parse(value) {
    if (!/^(?:true|false)$/i.test(value)) throw new BadValue('is not a boolean', 'Use true or false.');
    return value.toLowerCase() === 'true';
  },
};

export function integer(min: number, max = INT_MAX): ValueType<number> {
  return {
    connectType: max > INT_MAX ? 'LONG' : 'INT',
    label: 'integer',
    blank: min,
    parse(value) {
      const number = /^[+-]?\d+(?:\.0)?$/.test(value) ? Number(value) : Number.NaN;
      if (number >= min && number <= max) return number;
      const fault = Number.isNaN(number) ? 'is not a whole number' : 'is out of range';
      throw new BadValue(fault, `Use a whole number from ${min} to ${max}.`);
    },
  };
}

export function long(min: number): ValueType<number> {
  return integer(min, Number.MAX_SAFE_INTEGER);
}

export const fraction: ValueType<number> = {
  connectType: 'DOUBLE',
  label: 'number',
  blank: 0,
  parse(value) {
    if (/^\d+(?:\.\d*)?(?:e[+-]?\d{1,2})?d?$/i.test(value)) return Number.parseFloat(value);
    throw new BadValue('is not a number', 'Use a number such as 0.05.');
  },
};

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(?:|ms|millis?|milliseconds?)$/, 1],
  [/^(?:s|secs?|seconds?)$/, 1000],
  [/^(?:m|mins?|minutes?)$/, 60_000],
  [/^(?:h|hours?)$/, 3_600_000],
  [/^(?:d|days?)$/, 86_400_000],
];

/** Milliseconds, written bare as in Connect or with a unit as in Flink. Timers hold no more than 24 days, which stands for longer times. */
export function duration(minMs = 0): ValueType<number> {
  return {
    connectType: 'STRING',
    label: 'duration',
    blank: minMs,
    parse(value) {
      const [, amount, unit = '?'] = /^(\d+(?:\.0)?) ?([a-z]*)$/.exec(value.toLowerCase()) ?? [];
      const scale = UNITS.find(([names]) => names.test(unit))?.[1];
      if (scale === undefined)
        throw new BadValue('is not a duration', 'Use milliseconds, or a unit as in 30s or 5min.');
      if (Number(amount) * scale < minMs) throw new BadValue('is too short', `Use at least ${minMs} ms.`);
      return Math.min(Number(amount) * scale, INT_MAX);
    },
  };
}

interface ChoiceWords<Word> {
  /** Other words, in lower case, for the same choices. */
  readonly synonyms?: Readonly<Record<string, Word>>;
  /** Words, in lower case, that others take and we do not, each with its remedy. */
  readonly refused?: Readonly<Record<string, string>>;
}

/** One of a few words, in any case. */
export function choice<const Word extends string>(
  words: readonly Word[],
  { synonyms = {}, refused = {} }: ChoiceWords<NoInfer<Word>> = {},
): ValueType<Word> {
  return {
    connectType: 'STRING',
    label: 'choice',
    choices: words,
    blank: words[0]!,
    parse(value) {
      const lower = value.toLowerCase();
      const word = Object.hasOwn(synonyms, lower)
        ? synonyms[lower]
        : words.find((each) => each.toLowerCase() === lower);
      if (word !== undefined) return word;
      if (Object.hasOwn(refused, lower)) throw new BadValue('is not supported', refused[lower]!);
      const near = suggest(value, words);
      const guess = near === undefined ? '' : `Did you mean ${near}? `;
      throw new BadValue('is not one of its values', `${guess}Use one of: ${words.join(', ')}.`);
    },
  };
}

export function listOf<T>(item: ValueType<T>, separator = ','): ValueType<readonly T[]> {
  return {
    connectType: 'LIST',
    label: 'list',
    choices: item.choices,
    blank: [],
    parse: (value) =>
      value
        .split(separator)
        .map((each) => each.trim())
        .filter((each) => each !== '')
        .map((each) => item.parse(each)),
  };
}

export const list = listOf(text);

/** Names that each have options of their own, as in `transforms`. */
export function nameList(most = 100): ValueType<readonly string[]> {
  return {
    ...list,
    namesOptions: true,
    parse(value) {
      const names = list.parse(value);
      if (names.length > most) throw new BadValue('is too long a list', `Name at most ${most}.`);
      if (/["'\s]/.test(names.join(''))) throw new BadValue('is not a list of names', 'Put only commas between them.');
      if (new Set(names).size < names.length) throw new BadValue('has a name twice', 'Give each its own name.');
      return names;
    },
  };
}

export const topicName: ValueType<string> = {
  ...text,
  parse(value) {
    if (/^[\w.-]{1,249}$/.test(value) && value !== '.' && value !== '..') return value;
    throw new BadValue('cannot name a topic', 'Use at most 249 letters, digits, dots, hyphens and underscores.');
  },
};

/** A count of partitions or replicas. */
export const countOrDefault: ValueType<number> = {
  ...integer(-1),
  parse(value) {
    const count = integer(-1).parse(value);
    if (count === 0) throw new BadValue('is out of range', "Use 1 or more, or -1 for the broker's default.");
    return count;
  },
};
