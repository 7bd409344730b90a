import { useState } from 'preact/hooks';
import { Badge } from '../parts/badge.tsx';
import { Button } from '../parts/button.tsx';
import { Dialog } from '../parts/dialog.tsx';
import { Failure, Trouble } from '../parts/notice.tsx';
import { Panel } from '../parts/panel.tsx';
import { RangeBar } from '../parts/range-bar.tsx';
import type { TableVerification, Verdict, Verification } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import type { Health } from '../state/health.ts';
import { useAction } from '../state/use-action.ts';
import { useAnswer } from '../state/use-answer.ts';
import { clock, count, counted } from '../text/quantities.ts';

const POLL_MS = 2000;
const TABLES_SHOWN = 20;

const VERDICTS: Readonly<Record<Verdict, Health>> = {
  differ: { label: 'Differs', tone: 'bad' },
  unjudged: { label: 'Not judged', tone: 'warn' },
  repaired: { label: 'Repaired', tone: 'good' },
  agree: { label: 'Agrees', tone: 'good' },
};
const STAGES = {
  waiting: 'Waiting',
  'reading-table': 'Reading the table',
  'reading-topic': 'Reading the topic',
  comparing: 'Comparing',
  repairing: 'Repairing',
  done: 'Done',
};
const OUTCOMES = {
  running: 'Running since',
  finished: 'Verified at',
  cancelled: 'Cancelled; begun',
  failed: 'Failed; begun',
};

/** The table is the first half of the work, and the topic the second. */
function percentOf({ rowsRead, rowsEstimated, offsetsRead, offsetsTotal }: TableVerification): number {
  const half = (done: number, total = 0) => Math.floor(49 * Math.min(1, done / Math.max(total, 1)));
  return offsetsTotal === undefined ? half(rowsRead, rowsEstimated) : 50 + half(offsetsRead, offsetsTotal);
}

/** What needs a look comes first, and what is yet to begin last. */
function rank({ verdict, state }: TableVerification): number {
  if (verdict !== undefined) return Object.keys(VERDICTS).indexOf(verdict);
  return state === 'waiting' ? Object.keys(VERDICTS).length : -1;
}

function TableLine({ table, running }: { table: TableVerification; running: boolean }) {
  const { verdict, reason, keys, missing, extra, differing, repaired, doubled, partlyCompared } = table;
  const faults = Object.entries({ missing, extra, differing, repaired }).filter(([, rows]) => rows > 0);
  const tally = faults.map(([kind, rows]) => `${count(rows)} ${kind}`).join(', ');
  return (
    <li>
      <div class="row between">
        <b>{table.table}</b>
        {verdict ? (
          <Badge {...VERDICTS[verdict]} />
        ) : (
          <span class="caption">{running ? STAGES[table.state] : 'Not finished'}</span>
        )}
      </div>
      {running && !verdict && <RangeBar label={`Verification of ${table.table}`} percent={percentOf(table)} />}
      {reason && <p class="caption">{reason}</p>}
      {doubled > 0 && (
        <p class="caption">{counted(doubled, 'record')} written twice, by two connectors. No repair takes that back.</p>
      )}
      {partlyCompared > 0 && (
        <p class="caption">{counted(partlyCompared, 'row')} compared without the columns that were altered since.</p>
      )}
      {keys.length > 0 && (
        <details>
          <summary>{tally}</summary>
          <pre>{keys.map(({ kind, key }) => `${kind.padEnd(10)}${key}`).join('\n')}</pre>
        </details>
      )}
    </li>
  );
}

function Result({ verification: { state, startedAt, error, tables } }: { verification: Verification }) {
  const shown = tables.toSorted((a, b) => rank(a) - rank(b)).slice(0, TABLES_SHOWN);
  return (
    <>
      {error && (
        <div class="panel-body">
          <Trouble trace={error} />
        </div>
      )}
      <ul class="rows verified">
        {shown.map((table) => (
          <TableLine key={table.table} table={table} running={state === 'running'} />
        ))}
      </ul>
      <p class="panel-foot caption" role="status">
        {OUTCOMES[state]} {clock(startedAt)} · {counted(tables.length, 'table')}
      </p>
    </>
  );
}

export function VerifyPanel({ name }: { name: string }) {
  const { answer, error, refresh } = useAnswer(() => api.verification(name), name, POLL_MS);
  const [asksRepair, setAsksRepair] = useState(false);
  const action = useAction();
  const running = answer?.state === 'running';
  const toggle = () =>
    action.run(() => (running ? api.cancelVerification(name) : api.verify(name, false)).then(refresh));
  const tools = (
    <>
      {!running && answer?.tables.some((it) => it.missing + it.extra + it.differing > it.repaired) && (
        <Button small onClick={() => setAsksRepair(true)}>
          Repair…
        </Button>
      )}
      <Button small busy={action.busy} onClick={toggle}>
        {running ? 'Cancel' : 'Verify'}
      </Button>
    </>
  );
  const failure = action.error ?? (error?.status === 0 ? undefined : error);
  return (
    <Panel title="Verification" tools={tools}>
      {failure && (
        <div class="panel-body">
          <Failure error={failure} />
        </div>
      )}
      {answer ? (
        <Result verification={answer} />
      ) : (
        <p class="panel-body muted">Compares each table with its topic, row by row, while changes keep flowing.</p>
      )}
      {asksRepair && (
        <Dialog
          danger
          title="Repair the topics?"
          confirm="Repair"
          onConfirm={() => api.verify(name, true).then(refresh)}
          onClose={() => setAsksRepair(false)}
        >
          <p>
            The tables are compared again. Rows that are missing or differ are written anew, and keys that the table no
            longer has are deleted from its topic.
          </p>
        </Dialog>
      )}
    </Panel>
  );
}
