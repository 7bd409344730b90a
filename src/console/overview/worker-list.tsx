import { Panel } from '../parts/panel.tsx';
import type { Workers } from '../rest/answers.ts';
import { counted } from '../text/quantities.ts';

export function WorkerList({ group }: { group: Workers }) {
  return (
    <Panel title="Workers" tools={<span class="caption">Group {group.group_id}</span>}>
      {group.workers.length === 0 && (
        <p class="panel-body muted">This worker is out of its group, and runs no connector until it has joined.</p>
      )}
      <ul class="rows">
        {group.workers.map(({ worker_id: id, leader, version, connectors }) => (
          <li key={id} class="row between">
            <span class="row">
              <b>{id}</b>
              {leader && <span class="tag">Leader</span>}
              {id === group.worker_id && <span class="tag">Serves this page</span>}
            </span>
            <span class="muted">
              {counted(connectors.length, 'connector')} · version {version}
            </span>
          </li>
        ))}
      </ul>
    </Panel>
  );
}
