import { TailraceError } from '../errors.ts';

/** Why a config is refused. It never holds a secret, or a value that a config provider gave. */
export interface Problem {
  /** The option's name as the user wrote it. */
  readonly option: string;
  /** A whole sentence that names the option. */
  readonly message: string;
  readonly remedy: string;
}

/** Something that the user should hear once, such as an option that has no meaning here. */
export interface Notice {
  /** The code of the warning that a connector has for it. */
  readonly code: 'unknown-option' | 'option-without-effect';
  readonly option: string;
  readonly message: string;
}

export type Parsed<Config> =
  | { readonly ok: true; readonly config: Config; readonly notices: readonly Notice[] }
  | { readonly ok: false; readonly problems: readonly Problem[]; readonly notices: readonly Notice[] };

export function describeProblem(problem: Problem): string {
  return `${problem.message} ${problem.remedy}`;
}

/** Lists every problem, one a line, under Connect's opening words. */
export class InvalidConfigError extends TailraceError {
  readonly problems: readonly Problem[];

  constructor(subject: 'Connector' | 'Worker', problems: readonly Problem[]) {
    const opening = `${subject} configuration is invalid and contains the following ${problems.length} error(s):`;
    super('InvalidConfigError', [opening, ...problems.map(describeProblem)].join('\n'));
    this.problems = problems;
  }
}
