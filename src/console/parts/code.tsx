import { useEffect, useState } from 'preact/hooks';
import { Button } from './button.tsx';

const CONFIRMATION_MS = 2000;

export function Code({ label, text }: { label: string; text: string }) {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, which a keyboard can do only with the focus
    <figure class="code" aria-label={label} tabIndex={0}>
      <pre>{text}</pre>
    </figure>
  );
}

/** Browsers give the clipboard only to HTTPS and localhost; elsewhere there is no button. */
export function CopyButton({ text }: { text: string }) {
  const [outcome, setOutcome] = useState<string>();
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(undefined), CONFIRMATION_MS);
    return () => clearTimeout(timer);
  }, [outcome]);
  if (!isSecureContext) return null;
  const copy = () =>
    navigator.clipboard.writeText(text).then(
      () => setOutcome('Copied'),
      () => setOutcome('Not allowed'),
    );
  return (
    <Button small icon={outcome === 'Copied' ? 'check' : 'copy'} onClick={copy}>
      {outcome ?? 'Copy'}
    </Button>
  );
}
