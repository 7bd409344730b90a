import type { ComponentChildren } from 'preact';
import { Icon } from './icon.tsx';

const ICONS = { bad: 'alert', warn: 'alert', good: 'check', busy: 'info' } as const;
/** Connect's opening words, which the API keeps for the tools that look for them. */
const INVALID_CONFIG = /^Connector configuration is invalid and contains.*/;
const STACK_FRAME = /^\s+at /m;

interface NoticeProps {
  readonly tone: keyof typeof ICONS;
  readonly title: string;
  readonly action?: ComponentChildren;
  readonly children?: ComponentChildren;
}

export function Notice({ tone, title, action, children }: NoticeProps) {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <Icon name={ICONS[tone]} />
      <div>
        <strong>{title}</strong>
        {children && <div class="notice-body">{children}</div>}
      </div>
      {action}
    </div>
  );
}

/** A trace is `Name: what happened`, and then the remedy or, if nobody foresaw the error, a stack. */
export function readTrace(trace: string): { code: string | undefined; cause: string; rest: string } {
  const [first = '', ...others] = trace.split('\n');
  const [, code, cause = first] = /^([\w.]*(?:Error|Exception)): (.*)$/.exec(first) ?? [];
  // A sentence may begin with a name, such as a table's, whose case matters.
  return {
    code,
    cause: cause
      .replace(INVALID_CONFIG, 'The config is not valid.')
      .replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase()),
    rest: others.join('\n'),
  };
}

export function Remedy({ text }: { text: string }) {
  return (
    <p class="remedy">
      <b>What to do</b>
      {text}
    </p>
  );
}

export function Trouble({ trace, tone = 'bad', ...notice }: { trace: string } & Partial<NoticeProps>) {
  const { code, cause, rest } = readTrace(trace);
  const { title = cause, action } = notice;
  return (
    <Notice tone={tone} title={title} action={action}>
      {title !== cause && (
        <p>
          {cause} {code && <code>{code}</code>}
        </p>
      )}
      {rest && (STACK_FRAME.test(rest) ? <pre>{rest}</pre> : <Remedy text={rest} />)}
    </Notice>
  );
}

export function Failure({ error, ...notice }: { error: Error | undefined } & Partial<NoticeProps>) {
  return error ? <Trouble trace={error.message} {...notice} /> : null;
}
