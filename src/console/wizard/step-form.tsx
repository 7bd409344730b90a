import type { ComponentChildren } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { Button } from '../parts/button.tsx';

interface StepFormProps {
  readonly title: string;
  readonly lead: string;
  readonly onSubmit: () => void;
  readonly onBack?: () => void;
  readonly buttons: ComponentChildren;
  readonly children: ComponentChildren;
}

export function StepForm({ title, lead, onSubmit, onBack, buttons, children }: StepFormProps) {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    // The button that led here is gone, and the focus with it.
    if (document.activeElement === document.body) heading.current?.focus();
  }, []);
  function submit(event: Event): void {
    event.preventDefault();
    onSubmit();
  }
  return (
    <form class="panel step" aria-label={title} onSubmit={submit}>
      <div class="stack">
        <div>
          <h2 ref={heading} tabIndex={-1}>
            {title}
          </h2>
          <p class="muted">{lead}</p>
        </div>
        {children}
      </div>
      <div class="panel-foot row between">
        <div>{onBack && <Button onClick={onBack}>Back</Button>}</div>
        <div class="row">{buttons}</div>
      </div>
    </form>
  );
}
