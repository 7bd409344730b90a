/** Connect's closed set of types. */
export type ConnectType = 'BOOLEAN' | 'STRING' | 'INT' | 'LONG' | 'DOUBLE' | 'LIST' | 'CLASS' | 'PASSWORD';

/** Whose defaults a connector has: those of one of Debezium's two classes, or Flink CDC's. */
export type Dialect = 'mysql' | 'mariadb' | 'flink';

/** Thrown by a type's `parse`. The message follows "Option … is …, which", and never quotes the value. */
export class BadValue extends Error {
  readonly remedy: string;

  constructor(fault: string, remedy: string) {
    super(fault);
    this.remedy = remedy;
  }
}

export interface ValueType<T> {
  /** `PASSWORD` makes the option a secret. */
  readonly connectType: ConnectType;
  /** How the manual names it. */
  readonly label: string;
  readonly choices?: readonly string[];
  /** Whether empty text is a value. Otherwise it leaves the option unset, as forms send it. */
  readonly keepsEmpty?: boolean;
  /** Whether the value becomes a part of other options' names, which messages quote. No provider may give it. */
  readonly namesOptions?: boolean;
  /** Stands in for a required value that is missing or bad, so that the other problems are found too. */
  readonly blank: T;
  parse(text: string): T;
}

/** Another name for an option. `values` turns that name's own words, in lower case, into the option's. */
export type Alias = string | { readonly name: string; readonly values: Readonly<Record<string, string>> };

export interface Option<T = unknown> {
  readonly name: string;
  readonly aliases?: readonly Alias[];
  readonly type: ValueType<T>;
  readonly default?: string;
  /** The connector classes whose default differs. */
  readonly defaultFor?: Readonly<Partial<Record<Dialect, string>>>;
  readonly required?: boolean;
  /** Left out, it is `HIGH` for a required option and `LOW` for any other. */
  readonly importance?: 'HIGH' | 'MEDIUM';
  readonly help: string;
}

export type Options = Readonly<Record<string, Option>>;

/** The options of one topic: a section of the manual, and of a form. */
export interface OptionGroup<Members extends Options = Options> {
  readonly title: string;
  readonly options: Members;
}

export type ValueOf<Declared> =
  Declared extends Option<infer T>
    ? Declared extends { default: string } | { required: true }
      ? T
      : T | undefined
    : never;

export type ValuesOf<Members extends Options> = { readonly [Key in keyof Members]: ValueOf<Members[Key]> };

export function optionGroup<const Members extends Options>(title: string, options: Members): OptionGroup<Members> {
  return { title, options };
}

export function namesOf(option: Option): string[] {
  return [option.name, ...(option.aliases ?? []).map((alias) => (typeof alias === 'string' ? alias : alias.name))];
}

export function defaultOf(option: Option, dialect: Dialect): string | undefined {
  return option.defaultFor?.[dialect] ?? option.default;
}

/** One option of a family, such as `column.mask.with.<n>.chars`, under its own name. */
export function named<Declared extends Option>(family: Declared, name: string): Declared {
  return { ...family, name };
}
