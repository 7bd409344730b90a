import type { Finding, FindingSubject } from '../mysql/finding.ts';
import type { Palette } from './terminal/palette.ts';
import { counted, harmless, harmlessLines } from './terminal/text.ts';

export interface ShownFinding {
  readonly severity: Finding['severity'];
  readonly subject: FindingSubject | 'config';
  readonly option?: string;
  readonly message: string;
  readonly remedy?: string;
}

/** In the order of checking. After an error in one that `blocks`, the rest were not tried. */
const CHECKS = [
  { subjects: ['config'], title: 'Options', blocks: true },
  { subjects: ['connection'], title: 'Connection and login', blocks: true },
  { subjects: ['binlog', 'server-id'], title: 'Binlog', blocks: false },
  { subjects: ['grants'], title: 'Grants', blocks: false },
  { subjects: ['tables'], title: 'Tables', blocks: false },
];

/** Remedies are not wrapped, so that their SQL can be copied. */
export function findingLines(findings: readonly ShownFinding[], { bold, cyan, green, red, yellow }: Palette): string[] {
  const errors = findings.filter(({ severity }) => severity === 'error');
  const lines: string[] = [];
  for (const { subjects, title, blocks } of CHECKS) {
    const own = findings.filter(({ subject }) => subjects.includes(subject));
    const failed = own.some((finding) => errors.includes(finding));
    // Any error may have cut a later check short, so beside one no other check is said to have passed.
    if (own.length === 0 && errors.length > 0 && !blocks) continue;
    lines.push(`${failed ? red('✗') : own.length > 0 ? yellow('!') : green('✓')} ${bold(title)}`);
    for (const { message, remedy } of own) {
      lines.push(`    ${harmless(message)}`);
      if (remedy) lines.push(`    ${cyan('→')} ${harmlessLines(remedy).replaceAll('\n', '\n      ')}`);
    }
    if (failed && blocks) break;
  }
  const warnings = findings.length - errors.length;
  if (errors.length > 0) return [...lines, '', red(`Not ready: ${counted(errors.length, 'error')}.`)];
  return [
    ...lines,
    '',
    green(warnings > 0 ? `Ready to capture, with ${counted(warnings, 'warning')}.` : 'Ready to capture.'),
  ];
}
