import { Failure } from '../parts/notice.tsx';
import { Loading, Panel } from '../parts/panel.tsx';
import type { HealthFigures, Operation, TaskProgress } from '../rest/answers.ts';
import { api } from '../rest/api.ts';
import { useAnswer } from '../state/use-answer.ts';
import { clock, count, counted, duration, short, size } from '../text/quantities.ts';

const STORED_OFFSET_POLL_MS = 5000;
const NOTABLE_STALL_MS = 5000;
const BUSIEST_SHOWN = 8;
const COUNTED: readonly (readonly [Operation, string])[] = [
  ['r', 'Read'],
  ['c', 'Insert'],
  ['u', 'Update'],
  ['d', 'Delete'],
];

function Facts({ facts }: { facts: Readonly<Record<string, unknown>> }) {
  return (
    <dl class="facts">
      {Object.entries(facts)
        .filter(([, value]) => value !== undefined && value !== '')
        .map(([label, value]) => (
          <div key={label}>
            <dt>{label}</dt>
            <dd>{String(value)}</dd>
          </div>
        ))}
    </dl>
  );
}

function StoredPosition({ name, health }: { name: string; health: HealthFigures | undefined }) {
  const { answer, error } = useAnswer(() => api.offsets(name), name, STORED_OFFSET_POLL_MS);
  const offset = answer?.offsets[0]?.offset;
  const place = offset && { 'Binlog file': offset.file, Position: offset.pos, GTIDs: offset.gtids };
  if (place) return <Facts facts={{ ...place, ...healthFacts(health) }} />;
  if (answer) return <p class="panel-body muted">No offset is stored, so it will start as a new connector.</p>;
  if (!error) return <Loading what="Loading the offset" />;
  return (
    <div class="panel-body">
      <Failure error={error} tone="warn" title="The offset cannot be read" />
    </div>
  );
}

function healthFacts({ delayMs, stalledMs = 0, backlogBytes, purgeInMs }: HealthFigures = {}) {
  return {
    'Still to read': backlogBytes === undefined ? undefined : size(backlogBytes),
    'Capture delay': delayMs === undefined ? undefined : duration(delayMs),
    'No progress for': stalledMs >= NOTABLE_STALL_MS ? duration(stalledMs) : undefined,
    'May be purged': purgeInMs === 0 ? 'already' : purgeInMs && `in ${duration(purgeInMs)}`,
  };
}

interface PositionProps {
  readonly name: string;
  readonly progress: TaskProgress | undefined;
  readonly health: HealthFigures | undefined;
}

export function PositionPanel({ name, progress, health }: PositionProps) {
  if (progress?.capture === undefined) {
    return (
      <Panel title="Position" tools={<span class="caption">As last committed</span>}>
        <StoredPosition name={name} health={health} />
      </Panel>
    );
  }
  const { capture, commits, commitSeconds, queueBytes, retries } = progress;
  const facts = {
    'Binlog file': capture.position.file,
    Position: capture.position.pos,
    GTIDs: capture.position.gtids,
    ...healthFacts(health),
    Commits: commits === 0 ? 0 : `${count(commits)}, averaging ${duration((1000 * commitSeconds) / commits)}`,
    Queued: size(queueBytes),
    Retries: retries || undefined,
  };
  return (
    <Panel title="Position">
      <Facts facts={facts} />
    </Panel>
  );
}

export function TrafficPanel({ traffic }: Pick<TaskProgress, 'traffic'>) {
  const tables = new Map<string, Partial<Record<Operation, number>> & { total: number }>();
  for (const { table, operation, rows } of traffic) {
    const counts = tables.get(table);
    tables.set(table, { ...counts, [operation]: rows, total: (counts?.total ?? 0) + rows });
  }
  const busiest = [...tables].sort(([, a], [, b]) => b.total - a.total).slice(0, BUSIEST_SHOWN);
  const bytes = traffic.reduce((sum, entry) => sum + entry.bytes, 0);
  return (
    <Panel title="Rows written" tools={<span class="caption">{size(bytes)} since it started</span>}>
      {tables.size === 0 ? (
        <p class="panel-body muted">None since the task started.</p>
      ) : (
        <table class="listing traffic">
          <thead>
            <tr>
              <th>Table</th>
              {COUNTED.map(([operation, label]) => (
                <th key={operation} class="number">
                  {label}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {busiest.map(([table, counts]) => (
              <tr key={table}>
                <th scope="row">{table}</th>
                {COUNTED.map(([operation]) => (
                  <td key={operation} class={counts[operation] ? 'number' : 'number muted'}>
                    {short(counts[operation] ?? 0)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      )}
      {tables.size > busiest.length && (
        <p class="panel-foot caption">And {counted(tables.size - busiest.length, 'quieter table')}.</p>
      )}
    </Panel>
  );
}

export function SchemaChangesPanel({ changes }: { changes: TaskProgress['schemaChanges'] }) {
  return (
    <Panel title="Schema changes">
      {changes.length === 0 && <p class="panel-body muted">None since the task started.</p>}
      <ul class="rows schema-changes">
        {changes.toReversed().map(({ at, tables, ddl }) => (
          <li key={`${at}${ddl}`}>
            <div class="row between">
              <b>{tables.join(', ') || 'Database'}</b>
              <time class="caption">{clock(at)}</time>
            </div>
            <pre>{ddl}</pre>
          </li>
        ))}
      </ul>
    </Panel>
  );
}
