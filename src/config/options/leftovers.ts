import type { Parsed } from '../problem.ts';
import { type Entries, type Entry, quote, subject } from './entries.ts';
import { suggest } from './suggestion.ts';

/** Options that others know and that have no meaning here. One `*` in a name stands for any text. */
export interface IdleOptions {
  readonly names: readonly string[];
  readonly reason: string;
}

/** Options that would change the data or its safety, and are not supported. */
export interface RefusedOptions {
  readonly names: readonly string[];
  /** Values that ask for what happens anyway. */
  readonly harmless?: RegExp;
  /** Whether the value is a class, which the message then names. */
  readonly isClass?: boolean;
  readonly remedy: string;
}

export interface LeftoverRules {
  readonly idle: readonly IdleOptions[];
  readonly refused: readonly RefusedOptions[];
  /** Where an unknown name is refused, since passing over it could publish or expose the wrong data. */
  readonly strictPrefixes: readonly string[];
}

/** The same rules, for names that start with `prefix`. */
export function underPrefix<Rule extends IdleOptions | RefusedOptions>(prefix: string, rules: readonly Rule[]): Rule[] {
  return rules.map((rule) => ({ ...rule, names: rule.names.map((name) => prefix + name) }));
}

/** Enough to find every slip in a real config; each guess compares a name with all the known ones. */
const MAX_GUESSES = 100;

function covers(rule: IdleOptions | RefusedOptions, name: string): boolean {
  return rule.names.some((each) => {
    const [start = '', end] = each.split('*');
    return end === undefined ? name === start : name.startsWith(start) && name.endsWith(end);
  });
}

function judgeRefused(entries: Entries, entry: Entry, rule: RefusedOptions): void {
  const value = entry.text?.trim();
  if (value === undefined) return;
  const option = `Option ${quote(entry.written)}`;
  if (value === '' || rule.harmless?.test(value)) {
    entries.notice(entry.written, `${option} has no effect with this value.`);
  } else {
    const fault = rule.isClass
      ? `${subject(entry)} is a Java class that cannot be loaded.`
      : `${option} is not supported.`;
    entries.refuse(entry.written, fault, rule.remedy);
  }
}

function judgeUnknown(entries: Entries, { written }: Entry, near: string | undefined, strict: boolean): void {
  const fault = `Option ${quote(written)} is unknown`;
  if (near !== undefined) entries.refuse(written, `${fault}.`, `Did you mean ${quote(near)}?`);
  else if (strict) entries.refuse(written, `${fault}.`, 'Remove it, or find its name in the option reference.');
  else entries.notice(written, `${fault}, and has no effect.`, 'unknown-option');
}

/** Gives each option that nothing has read its notice or its refusal, and then the verdict on the whole config. */
export function conclude<Config>(entries: Entries, rules: LeftoverRules, config: Config): Parsed<Config> {
  const listed = [...rules.idle, ...rules.refused].flatMap((rule) => rule.names).filter((name) => !name.includes('*'));
  const known = [...entries.asked, ...listed];
  let guesses = 0;
  for (const name of entries.untaken()) {
    const refused = rules.refused.find((rule) => covers(rule, name));
    const idle = rules.idle.find((rule) => covers(rule, name));
    for (const entry of entries.peek(name)) {
      if (refused !== undefined) judgeRefused(entries, entry, refused);
      else if (idle !== undefined) {
        entries.notice(entry.written, `Option ${quote(entry.written)} has no meaning here. ${idle.reason}`);
      } else {
        const strict = ++guesses > MAX_GUESSES || rules.strictPrefixes.some((prefix) => name.startsWith(prefix));
        judgeUnknown(entries, entry, guesses > MAX_GUESSES ? undefined : suggest(name, known), strict);
      }
    }
  }
  const { problems, notices } = entries;
  return problems.length === 0 ? { ok: true, config, notices } : { ok: false, problems, notices };
}
