import { RE2JS } from 're2js';
import { TailraceError } from '../errors.ts';
import type { Pattern } from '../format/pattern.ts';

const MAX_PATTERN_LENGTH = 65_536;
/** Nothing in it repeats or branches, so the built-in engine is linear too, and far cheaper in a list of thousands. */
const PLAIN_NAME = /^(?:[\w.-]|\\\.)*$/;
const REPLACEMENT_PART = /\\(.)|\$\{(\w+)\}|\$(\d+)|[$\\]/gs;

const POSIX_CLASS_OR_TOKEN =
  /\\([pP])\{(Alnum|Alpha|ASCII|Blank|Cntrl|Digit|Graph|Lower|Print|Punct|Space|Upper|XDigit)\}|\\Q.*?(?:\\E|$)|\\.|[[\]]/gs;

const LINEAR_TIME =
  'Regexes run in linear time, without look-around, back-references or possessive quantifiers: ' +
  'name the matches, or use an exclude list or a negated predicate.';

/** Its message never quotes the pattern. */
export class PatternError extends TailraceError {
  /** What follows "The regex". */
  readonly fault: string;

  constructor(fault: string, remedy: string) {
    super('PatternError', `The regex ${fault}.`, { remedy });
    this.fault = fault;
  }
}

export interface CompiledPattern extends Pattern {
  readonly source: string;
  /** Whether each `$` in `replacement` names a group that exists. */
  canFill(replacement: string): boolean;
}

/** The pattern with everything escaped or quoted blanked out, so that only operators remain. */
function operatorsOf(source: string): string {
  return source.replace(/\\Q.*?(?:\\E|$)|\\[pP]\{\w*\}|\\[^1-9k]/gs, '_');
}

/** RE2 would take Java's `[a[bc]]` and `[a-z&&[^x]]` without complaint, and mean something else. */
function hasSetOperation(operators: string): boolean {
  let inClass = false;
  for (let index = 0; index < operators.length; index++) {
    const character = operators[index];
    if (inClass && (character === '[' || operators.startsWith('&&', index))) return true;
    if (character === '[' || character === ']') inClass = character === '[';
  }
  return false;
}

/** Java's `\p{Alpha}` and its kin are RE2's `[[:alpha:]]`. */
function withPosixClasses(source: string): string {
  let inClass = false;
  return source.replace(POSIX_CLASS_OR_TOKEN, (token, sign?: string, name?: string) => {
    if (token === '[' || token === ']') inClass = token === '[';
    if (name === undefined) return token;
    const posix = `[:${sign === 'P' ? '^' : ''}${name.toLowerCase()}:]`;
    return inClass ? posix : `[${posix}]`;
  });
}

function compile(source: string, ignoreCase: boolean): RE2JS {
  const operators = operatorsOf(source);
  if (hasSetOperation(operators)) {
    throw new PatternError('has a character class within another', 'Write it as one class, and a bracket as \\[.');
  }
  try {
    return RE2JS.compile(withPosixClasses(source), ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
  } catch {
    if (/\(\?<?[=!]|\(\?>|\\[1-9k]|[*+?}]\+/.test(operators)) {
      throw new PatternError('needs backtracking', LINEAR_TIME);
    }
    throw new PatternError('is malformed', 'Check its brackets and escapes; "any text" is .* and not * alone.');
  }
}

/** Java reads as many digits after a `$` as still name a group. */
function groupDigits(digits: string, groups: number): number {
  let length = 1;
  while (length < digits.length && Number(digits.slice(0, length + 1)) <= groups) length++;
  return length;
}

class LinearPattern implements CompiledPattern {
  readonly source: string;
  readonly #ignoreCase: boolean;
  readonly #plain: RegExp | undefined;
  #compiled: RE2JS | undefined;

  constructor(source: string, ignoreCase: boolean) {
    this.source = source;
    this.#ignoreCase = ignoreCase;
    if (source.length < 256 && PLAIN_NAME.test(source))
      this.#plain = new RegExp(`^${source}$`, ignoreCase ? 'iu' : 'u');
    else this.#compiled = compile(source, ignoreCase);
  }

  get #regex(): RE2JS {
    this.#compiled ??= compile(this.source, this.#ignoreCase);
    return this.#compiled;
  }

  matches(text: string): boolean {
    return this.#plain?.test(text) ?? this.#regex.matches(text);
  }

  canFill(replacement: string): boolean {
    return [...replacement.matchAll(REPLACEMENT_PART)].every(([, escaped, name, digits]) => {
      if (name !== undefined) return Object.hasOwn(this.#regex.namedGroups(), name);
      return digits === undefined ? escaped !== undefined : Number(digits[0]) <= this.#regex.groupCount();
    });
  }

  replace(text: string, replacement: string): string | undefined {
    if (!this.matches(text)) return undefined;
    // Connect and Debezium test the whole text, then replace the first match, which a lazy pattern makes shorter.
    const matcher = this.#regex.matcher(text);
    matcher.find();
    const filled = replacement.replace(REPLACEMENT_PART, (part, escaped?: string, name?: string, digits?: string) => {
      if (name !== undefined) return matcher.group(name) ?? '';
      if (digits === undefined) return escaped ?? part;
      const length = groupDigits(digits, matcher.groupCount());
      return (matcher.group(Number(digits.slice(0, length))) ?? '') + digits.slice(length);
    });
    return filled + text.slice(matcher.end());
  }
}

/** Compiles a regex in Java's syntax to run in linear time. Throws `PatternError`. */
export function compilePattern(source: string, { ignoreCase = false } = {}): CompiledPattern {
  if (source.length > MAX_PATTERN_LENGTH) {
    throw new PatternError(`is longer than ${MAX_PATTERN_LENGTH} characters`, 'Split it into a list.');
  }
  return new LinearPattern(source, ignoreCase);
}

/** Splits a list of regexes at the commas that are neither escaped nor within brackets of any kind. */
export function splitPatterns(list: string): string[] {
  const items: string[] = [];
  let start = 0;
  let depth = 0;
  let inClass = false;
  for (let index = 0; index < list.length; index++) {
    const character = list[index];
    if (character === '\\') index++;
    else if (inClass || character === '[') inClass = character !== ']';
    else if (character === '(' || character === '{') depth++;
    else if (character === ')' || character === '}') depth = Math.max(0, depth - 1);
    else if (character === ',' && depth === 0) {
      items.push(list.slice(start, index));
      start = index + 1;
    }
  }
  return [...items, list.slice(start)].map((item) => item.trim()).filter((item) => item !== '');
}
