import type { ComponentChildren } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { useAction } from '../state/use-action.ts';
import { Button } from './button.tsx';
import { Failure } from './notice.tsx';

interface DialogProps {
  readonly title: string;
  readonly confirm: string;
  readonly danger?: boolean;
  /** If it rejects, the dialog stays open and says why. */
  readonly onConfirm: () => Promise<unknown>;
  readonly onClose: () => void;
  readonly children: ComponentChildren;
}

/** Asks before acting. The browser's modal dialog traps the focus, closes on Escape and gives the focus back. */
export function Dialog({ title, confirm, danger, onConfirm, onClose, children }: DialogProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  const heading = useId();
  const { busy, error, run } = useAction();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = () => dialog.current?.close();
  const submit = (event: Event) => {
    event.preventDefault();
    void run(() => onConfirm().then(close));
  };
  return (
    <dialog
      ref={dialog}
      aria-labelledby={heading}
      onClose={onClose}
      onCancel={(event) => busy && event.preventDefault()}
    >
      <form class="stack" onSubmit={submit}>
        <h2 id={heading}>{title}</h2>
        {children}
        <Failure error={error} />
        <div class="row end">
          <Button disabled={busy} onClick={close}>
            Cancel
          </Button>
          <Button kind={danger ? 'danger' : 'primary'} busy={busy}>
            {confirm}
          </Button>
        </div>
      </form>
    </dialog>
  );
}
