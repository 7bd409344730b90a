import type { CheckReport, Finding } from '../rest/answers.ts';
import { Icon } from './icon.tsx';
import { Remedy, readTrace } from './notice.tsx';

const SUBJECTS: Readonly<Record<Finding['subject'], string>> = {
  config: 'Options',
  connection: 'Connection and login',
  grants: 'Privileges',
  binlog: 'Binlog settings',
  'server-id': 'Server id',
  tables: 'Tables',
};

const OUTCOMES = {
  error: { icon: 'cross', tone: 'bad', word: 'Failed' },
  warning: { icon: 'alert', tone: 'warn', word: 'Warning' },
  passed: { icon: 'check', tone: 'good', word: 'Passed' },
  skipped: { icon: 'dash', tone: 'idle', word: 'Not checked' },
} as const;

export const hasErrors = ({ findings }: CheckReport): boolean => findings.some(({ severity }) => severity === 'error');

function outcomeOf(report: CheckReport, subject: string, findings: readonly Finding[]): keyof typeof OUTCOMES {
  if (findings.some(({ severity }) => severity === 'error')) return 'error';
  if (findings.length > 0) return 'warning';
  return report.connected || subject === 'config' ? 'passed' : 'skipped';
}

export function CheckList({ report, without }: { report: CheckReport; without?: Finding['subject'] }) {
  const subjects = Object.entries(SUBJECTS).filter(([subject]) => subject !== without);
  return (
    <ul class="checks" aria-label="Checks">
      {subjects.map(([subject, label]) => {
        const findings = report.findings.filter((finding) => finding.subject === subject);
        const { icon, tone, word } = OUTCOMES[outcomeOf(report, subject, findings)];
        return (
          <li key={subject} class={tone}>
            <span class="mark">
              <Icon name={icon} />
            </span>
            <b>{label}</b>
            <span class="outcome">{word}</span>
            {findings.map(({ message, remedy }) => (
              <div key={message} class="finding">
                <p>{readTrace(message).cause}</p>
                {remedy && <Remedy text={remedy} />}
              </div>
            ))}
          </li>
        );
      })}
    </ul>
  );
}
