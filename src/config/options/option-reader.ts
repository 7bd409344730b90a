import { isDeepStrictEqual } from 'node:util';
import { type Entries, type Entry, quote, subject } from './entries.ts';
import {
  BadValue,
  type Dialect,
  defaultOf,
  namesOf,
  type Option,
  type OptionGroup,
  type Options,
  type ValueOf,
  type ValuesOf,
} from './option.ts';

interface Layer {
  readonly entries: Entries;
  readonly prefix: string;
}

interface Given {
  readonly entry: Entry;
  /** Trimmed, and in the option's own words. */
  readonly text: string | undefined;
}

function textOf(entry: Entry, option: Option, name: string): string | undefined {
  const text = option.type.connectType === 'PASSWORD' ? entry.text : entry.text?.trim();
  const alias = option.aliases?.find((each) => typeof each !== 'string' && each.name === name);
  const word = text?.toLowerCase() ?? '';
  return typeof alias === 'object' && Object.hasOwn(alias.values, word) ? alias.values[word] : text;
}

function remedyFor(error: BadValue, text: string, hidden: boolean): string {
  if (/^(["']).*\1$/s.test(text)) return 'Remove the quotes, which count as a part of the value.';
  // A guess at what was meant would give a hidden value away.
  return hidden ? error.remedy.replace(/^Did you mean \S+\? ?/, '') || 'Check its spelling.' : error.remedy;
}

/** Reads declared options from a config. It records problems and reads on, so that all are found at once. */
export class OptionReader {
  readonly #layers: readonly [Layer, ...Layer[]];
  readonly dialect: Dialect;

  private constructor(layers: readonly [Layer, ...Layer[]], dialect: Dialect) {
    this.#layers = layers;
    this.dialect = dialect;
  }

  static of(entries: Entries, dialect: Dialect = 'mysql'): OptionReader {
    return new OptionReader([{ entries, prefix: '' }], dialect);
  }

  /** The options whose names start with `prefix`. */
  within(prefix: string): OptionReader {
    const [top] = this.#layers;
    return new OptionReader([{ entries: top.entries, prefix: top.prefix + prefix }], this.dialect);
  }

  /** What is unset here is read from `base`. */
  over(base: OptionReader): OptionReader {
    return new OptionReader([...this.#layers, ...base.#layers], this.dialect);
  }

  read<Members extends Options>(group: OptionGroup<Members>): ValuesOf<Members> {
    const values = Object.entries(group.options).map(([key, option]) => [key, this.get(option)]);
    return Object.fromEntries(values) as ValuesOf<Members>;
  }

  get<Declared extends Option>(option: Declared): ValueOf<Declared> {
    const given = this.#given(option);
    const [first, ...others] = given.flatMap((each) => this.#parse(option, each));
    const other = others.find(({ value }) => !isDeepStrictEqual(value, first?.value));
    if (first !== undefined && other !== undefined) {
      this.#top.refuse(
        other.written,
        `Options ${quote(first.written)} and ${quote(other.written)} are two names for one option, and their values differ.`,
        'Remove one of them.',
      );
    }
    if (given.length === 0 && option.required) this.missing(option);
    return (first === undefined ? this.#fallback(option) : first.value) as ValueOf<Declared>;
  }

  has(option: Option): boolean {
    return this.#given(option).length > 0;
  }

  /** Whether the option's value, or its absence, is a problem already. */
  failed(option: Option): boolean {
    return this.#top.isRefused(this.nameOf(option));
  }

  /** The name under which the user wrote the option, or else should. */
  nameOf(option: Option): string {
    return this.#given(option)[0]?.entry.written ?? this.#layers[0].prefix + option.name;
  }

  /** The rest of each name that starts with `prefix` and that nothing has read. */
  unread(prefix = ''): string[] {
    const whole = this.#layers[0].prefix + prefix;
    return this.#top.untaken(whole).map((name) => name.slice(whole.length));
  }

  /** Passes over all that is unread, after a problem that leaves its meaning unknown. */
  abandon(): void {
    for (const name of this.#top.untaken(this.#layers[0].prefix)) this.#top.take(name);
  }

  /** `fault` follows the option's name. */
  refuse(option: Option, fault: string, remedy: string): void {
    const name = this.nameOf(option);
    this.#top.refuse(name, `Option ${quote(name)} ${fault}.`, remedy);
  }

  /** `when` completes "is required". */
  missing(option: Option, when = ''): void {
    this.refuse(
      option,
      `is required${when === '' ? '' : ` ${when}`}`,
      `Set it: ${option.help[0]?.toLowerCase()}${option.help.slice(1)}`,
    );
  }

  /** Refuses two options that are both set, and rule each other out. */
  exclusive(one: Option, other: Option): void {
    if (!this.has(one) || !this.has(other)) return;
    this.refuse(other, `cannot be set together with ${quote(this.nameOf(one))}`, 'Remove one of them.');
  }

  /** Reports those of `options` that are set. `reason` completes "has no effect". */
  idle(options: readonly Option[], reason: string): void {
    for (const option of options) {
      for (const { entry } of this.#given(option, [this.#layers[0]])) {
        this.#top.notice(entry.written, `Option ${quote(entry.written)} has no effect ${reason}.`);
      }
    }
  }

  get #top(): Entries {
    return this.#layers[0].entries;
  }

  #given(option: Option, layers: readonly Layer[] = this.#layers): Given[] {
    for (const { entries, prefix } of layers) {
      const given = namesOf(option)
        .flatMap((name) => entries.take(prefix + name).map((entry) => ({ entry, text: textOf(entry, option, name) })))
        .filter(({ text }) => text !== '' || option.type.keepsEmpty);
      if (given.length > 0) return given;
    }
    return [];
  }

  #parse(option: Option, { entry, text }: Given): { written: string; value: unknown }[] {
    if (text === undefined) return [];
    try {
      if (entry.hidden && option.type.namesOptions)
        throw new BadValue('names other options', 'Write it out, without a placeholder.');
      return [{ written: entry.written, value: option.type.parse(text) }];
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      const hidden = entry.hidden || option.type.connectType === 'PASSWORD';
      this.#top.refuse(
        entry.written,
        `${subject({ ...entry, hidden })} ${error.message}.`,
        remedyFor(error, text, hidden),
      );
      return [];
    }
  }

  #fallback(option: Option): unknown {
    const text = defaultOf(option, this.dialect);
    if (text !== undefined) return option.type.parse(text);
    return option.required ? option.type.blank : undefined;
  }
}
