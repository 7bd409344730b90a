import { type CompiledPattern, compilePattern, PatternError, splitPatterns } from '../pattern.ts';
import { BadValue, type ValueType } from './option.ts';

const MAX_PATTERNS = 10_000;

function compile(source: string, ignoreCase: boolean): CompiledPattern {
  try {
    return compilePattern(source, { ignoreCase });
  } catch (error) {
    if (error instanceof PatternError) throw new BadValue(`holds a regex that ${error.fault}`, error.remedy ?? '');
    throw error;
  }
}

function one(ignoreCase: boolean): ValueType<CompiledPattern> {
  return {
    connectType: 'STRING',
    label: 'regex',
    blank: compile('', false),
    parse: (value) => compile(value, ignoreCase),
  };
}

function many(ignoreCase: boolean): ValueType<readonly CompiledPattern[]> {
  return {
    connectType: 'LIST',
    label: 'regex list',
    blank: [],
    parse(value) {
      const sources = splitPatterns(value);
      if (sources.length === 0) throw new BadValue('holds no regex', 'Name one, or remove the option.');
      if (sources.length > MAX_PATTERNS)
        throw new BadValue('is too long a list', `Use at most ${MAX_PATTERNS}; one regex can match many names.`);
      return sources.map((source) => compile(source, ignoreCase));
    },
  };
}

/** Topics are matched in their own case. */
export const pattern = one(false);
export const patterns = many(false);

/** Databases, tables and columns are matched in any case. */
export const namePattern = one(true);
export const namePatterns = many(true);
