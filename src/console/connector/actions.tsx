import { Button } from '../parts/button.tsx';
import { Icon } from '../parts/icon.tsx';
import { Menu, type MenuItem } from '../parts/menu.tsx';
import type { Progress } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import { LINKS } from '../state/place.ts';
import type { Question } from './question-dialog.tsx';

export interface Controls {
  readonly name: string;
  /** While one act is under way, no other is begun. */
  readonly busy: boolean;
  /** Does something that is easily undone. */
  act(work: () => Promise<unknown>): void;
  ask(question: Question): void;
}

export function Actions({ name, live, busy, act, ask }: Controls & { live: Progress }) {
  const isHalted = live.state === 'PAUSED' || live.state === 'STOPPED';
  const items: (MenuItem | false)[] = [
    live.progress?.capture !== undefined && { label: 'Snapshot a table again…', choose: () => ask('snapshot') },
    // A snapshot may be what fails the task, and without a task there is no snapshot panel to stop it from.
    live.state === 'FAILED' && { label: 'Stop an unfinished snapshot…', choose: () => ask('stop-snapshot') },
    live.state !== 'STOPPED' && { label: 'Stop', choose: () => act(() => api.order(name, 'stop')) },
    { label: 'Change the offset…', choose: () => ask('change-offset') },
    { label: 'Reset offsets…', danger: true, choose: () => ask('reset-offsets') },
    { label: 'Delete…', danger: true, choose: () => ask('delete') },
  ];
  return (
    <>
      {live.state !== 'FAILED' && (
        <Button
          kind={isHalted ? 'primary' : undefined}
          icon={isHalted ? 'play' : 'pause'}
          busy={busy}
          onClick={() => act(() => api.order(name, isHalted ? 'resume' : 'pause'))}
        >
          {isHalted ? 'Resume' : 'Pause'}
        </Button>
      )}
      {!isHalted && live.state !== 'FAILED' && (
        <Button icon="restart" disabled={busy} onClick={() => act(() => api.restart(name))}>
          Restart
        </Button>
      )}
      <a class="button" href={LINKS.edit(name)}>
        <Icon name="edit" />
        Edit
      </a>
      <Menu label="More" items={items.filter((item) => item !== false)} />
    </>
  );
}
