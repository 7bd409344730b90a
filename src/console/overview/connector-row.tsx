import { Badge } from '../parts/badge.tsx';
import { Sparkline } from '../parts/chart.tsx';
import { readTrace } from '../parts/notice.tsx';
import { RangeBar } from '../parts/range-bar.tsx';
import type { Condition, Config } from '../rest/answers.ts';
import { healthOf, percentRead } from '../state/health.ts';
import { historyOf, sampleProgress, sampleWarnings } from '../state/history.ts';
import { LINKS } from '../state/place.ts';
import { useAnswer } from '../state/use-answer.ts';
import { countWarnings, WARNINGS_POLL_MS } from '../state/warnings.ts';
import { addressOf } from '../text/config-text.ts';
import { counted, duration, rate } from '../text/quantities.ts';

export const OVERVIEW_POLL_MS = 2000;

/** Each row asks for its own progress, so that one unreachable worker holds up no other row. */
export function ConnectorRow({ name, condition, config }: { name: string; condition: Condition; config: Config }) {
  const isRunning = condition.state === 'RUNNING';
  const { answer, error } = useAnswer(
    () => sampleProgress(name),
    [name, condition.state],
    condition.state === 'STOPPED' ? undefined : OVERVIEW_POLL_MS,
  );
  const { answer: warnings = [] } = useAnswer(() => sampleWarnings(name), name, WARNINGS_POLL_MS);
  const live = isRunning && !error ? answer : undefined;
  const lagMs = error ? undefined : answer?.health?.lagMs;
  const capture = live?.progress?.capture;
  const percent = capture?.phase === 'snapshot' ? percentRead(capture.tables) : undefined;
  const { current, samples } = historyOf(name);
  const trouble = condition.trace ?? (error?.status === 502 ? error.message : undefined);
  return (
    <tr>
      <th scope="row">
        <a href={LINKS.connector(name)}>{name}</a>
        {warnings.length > 0 && <span class="tag warn">{counted(countWarnings(warnings), 'warning')}</span>}
        <small class={trouble && 'alarming'}>{trouble ? readTrace(trouble).cause : addressOf(config)}</small>
      </th>
      <td class="health">
        <div>
          <Badge {...healthOf(live ?? condition)} />
          {percent !== undefined && (
            <>
              <RangeBar label={`Snapshot of ${name}`} percent={percent} />
              <small>{percent}%</small>
            </>
          )}
        </div>
      </td>
      <td class="number" data-label="Rows/s">
        {live && current ? rate(current.reads + current.changes) : '–'}
      </td>
      <td class="trend">{live && <Sparkline samples={samples} />}</td>
      <td class="number" data-label="Lag">
        {lagMs === undefined ? '–' : duration(lagMs)}
      </td>
      <td class="worker muted">{condition.worker_id}</td>
    </tr>
  );
}
