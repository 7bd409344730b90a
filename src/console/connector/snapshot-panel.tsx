import { useState } from 'preact/hooks';
import { Button } from '../parts/button.tsx';
import { Panel } from '../parts/panel.tsx';
import { RangeBar } from '../parts/range-bar.tsx';
import type { CaptureProgress, TableProgress } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import { percentRead, rowsExpected } from '../state/health.ts';
import { historyOf } from '../state/history.ts';
import { count, counted, duration } from '../text/quantities.ts';
import type { Controls } from './actions.tsx';

/** Finished tables only fill up to the least, so that the latest records stay in sight. */
const TABLES_SHOWN = { least: 2, most: 5 };
const ORDER = { reading: 0, waiting: 1, done: 2 };

function outlook(name: string, table: TableProgress, paused: boolean): string {
  if (table.state === 'done') return 'Done';
  if (paused) return 'Paused';
  if (table.state === 'waiting') return 'Waiting';
  const ms = historyOf(name).msToRead(table.table, rowsExpected(table) - table.rowsRead);
  return ms === undefined ? 'Reading' : `${duration(Math.ceil(ms / 1000) * 1000)} left`;
}

function rowsText(table: TableProgress): string {
  const expected = rowsExpected(table);
  if (expected === table.rowsRead) return counted(expected, 'row');
  return `${count(table.rowsRead)} of about ${counted(expected, 'row')}`;
}

export function SnapshotPanel({ name, capture, busy, act, ask }: Controls & { capture: CaptureProgress }) {
  const [showsAll, setShowsAll] = useState(false);
  const { snapshotPaused: paused } = capture;
  const tables = capture.tables.toSorted(
    (a, b) => ORDER[a.state] - ORDER[b.state] || rowsExpected(b) - rowsExpected(a),
  );
  const isRunning = capture.phase === 'snapshot';
  const done = tables.filter(({ state }) => state === 'done');
  const room = Math.min(TABLES_SHOWN.most, Math.max(TABLES_SHOWN.least, tables.length - done.length));
  const shown = showsAll ? tables : tables.slice(0, isRunning ? room : 0);
  const toggle = (showsAll || shown.length < tables.length) && (
    <Button small kind="quiet" onClick={() => setShowsAll(!showsAll)}>
      {showsAll ? 'Show less' : `Show ${counted(tables.length, 'table')}`}
    </Button>
  );
  const rowsDone = done.reduce((sum, { rowsRead }) => sum + rowsRead, 0);
  const tools = isRunning ? (
    <>
      <span class="caption">
        {count(done.length)} of {counted(tables.length, 'table')} done
      </span>
      <Button small busy={busy} onClick={() => act(() => api.steerSnapshot(name, paused ? 'resume' : 'pause'))}>
        {paused ? 'Resume snapshot' : 'Pause snapshot'}
      </Button>
      <Button small onClick={() => ask('stop-snapshot')}>
        Give up…
      </Button>
    </>
  ) : (
    <>
      <span class="caption">{counted(rowsDone, 'row')} read</span>
      {toggle}
    </>
  );
  return (
    <Panel title="Snapshot" tools={tools}>
      <ul class="rows snapshots">
        {shown.map((table) => (
          <li key={table.table}>
            <b>{table.table}</b>
            <span class="muted">{rowsText(table)}</span>
            <span>{outlook(name, table, paused)}</span>
            <RangeBar label={table.table} percent={percentRead([table])} ranges={table.ranges} />
          </li>
        ))}
      </ul>
      {isRunning && (
        <div class="panel-foot row between">
          <ul class="legend">
            <li class="done">Done</li>
            <li class="claimed">Claimed by a reader</li>
            <li class="unread">Unread</li>
          </ul>
          {toggle}
        </div>
      )}
    </Panel>
  );
}
