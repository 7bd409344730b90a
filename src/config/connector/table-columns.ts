import type { Pattern } from '../../format/pattern.ts';
import { BadValue, type ValueType } from '../options/option.ts';
import { namePattern, namePatterns } from '../options/pattern-types.ts';
import { listOf, text } from '../options/value-types.ts';
import { fromPipelineSyntax } from './tables.ts';

/** The last colon counts, since a regex may have one in `(?:…)`. */
function splitRule(rule: string): { table: string; columns: string } {
  const colon = rule.lastIndexOf(':');
  const table = rule.slice(0, Math.max(colon, 0)).trim();
  const columns = rule.slice(colon + 1).trim();
  if (table === '' || columns === '') {
    throw new BadValue(
      'is not a list of tables with their columns',
      'Write db.table:column, with semicolons between tables.',
    );
  }
  return { table, columns };
}

function rules<Rule>(parse: (rule: string) => Rule, blank: Rule): ValueType<readonly Rule[]> {
  return { ...listOf({ ...text, blank, parse }, ';'), connectType: 'STRING', label: 'text' };
}

export const keyColumnRules = rules<{ readonly table: Pattern; readonly columns: readonly Pattern[] }>(
  (rule) => {
    const { table, columns } = splitRule(rule);
    return { table: namePattern.parse(table), columns: namePatterns.parse(columns) };
  },
  { table: namePattern.blank, columns: [] },
);

/** A bare column serves every table. A table may be written as a regex, or as Flink's pipelines write it. */
export const chunkColumnRules = rules<{ readonly tables: readonly Pattern[]; readonly column: string }>(
  (rule) => {
    const { table, columns } = rule.includes(':') ? splitRule(rule) : { table: '.*', columns: rule };
    return { tables: [namePattern.parse(table), namePattern.parse(fromPipelineSyntax(table))], column: columns };
  },
  { tables: [], column: '' },
);
