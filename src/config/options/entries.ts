import type { Notice, Problem } from '../problem.ts';

/** One option as the user wrote it. */
export interface Entry {
  readonly written: string;
  /** Undefined when a config provider could not give it, which is reported already. */
  readonly text: string | undefined;
  /** Whether messages must not quote it. */
  readonly hidden: boolean;
}

/** One config while it is read: which of its options something has taken, and what was found wrong. */
export class Entries {
  /** Every name that was looked up: what a leftover may be a misspelling of. */
  readonly asked = new Set<string>();
  readonly #byName = new Map<string, Entry[]>();
  readonly #taken = new Set<string>();
  readonly #problems = new Map<string, Problem>();
  readonly #notices = new Map<string, Notice>();

  /** `rename` undoes the prefixes under which any option may be written. */
  constructor(entries: readonly Entry[], rename: (written: string) => string = (written) => written) {
    for (const entry of entries) {
      const name = rename(entry.written);
      this.#byName.set(name, [...this.peek(name), entry]);
    }
  }

  peek(name: string): readonly Entry[] {
    return this.#byName.get(name) ?? [];
  }

  take(name: string): readonly Entry[] {
    this.asked.add(name);
    this.#taken.add(name);
    return this.peek(name);
  }

  names(prefix = ''): string[] {
    return [...this.#byName.keys()].filter((name) => name.startsWith(prefix));
  }

  untaken(prefix = ''): string[] {
    return this.names(prefix).filter((name) => !this.#taken.has(name));
  }

  get problems(): Problem[] {
    return [...this.#problems.values()];
  }

  get notices(): Notice[] {
    return [...this.#notices.values()];
  }

  isRefused(option: string): boolean {
    return this.#problems.has(option);
  }

  /** An option has one problem at most: later ones only follow from the first. */
  refuse(option: string, message: string, remedy: string): void {
    if (!this.isRefused(option)) this.#problems.set(option, { option, message, remedy });
  }

  notice(option: string, message: string, code: Notice['code'] = 'option-without-effect'): void {
    if (!this.#notices.has(option)) this.#notices.set(option, { code, option, message });
  }
}

const MAX_QUOTED = 120;

/** A user's text, safe for one line of a log. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text);
}

/** The opening of a sentence about an entry, which goes on with a verb. */
export function subject(entry: Entry): string {
  const option = `Option ${quote(entry.written)}`;
  return entry.hidden || entry.text === undefined
    ? `${option} has a value that`
    : `${option} is ${quote(entry.text)}, which`;
}
