import { Icon } from '../parts/icon.tsx';
import { Remedy } from '../parts/notice.tsx';
import { Panel } from '../parts/panel.tsx';
import type { Warning } from '../rest/answers.ts';
import { countWarnings } from '../state/warnings.ts';
import { clock, count } from '../text/quantities.ts';

/** The others of a code are folded away, so that one cause with many tables does not hide the rest. */
const MOST_UNFOLDED = 2;

function Entry({ code, table, since, message, remedy }: Warning) {
  return (
    <div class="warning">
      <div class="warning-head">
        <code>{code}</code>
        {table && <b>{table}</b>}
        <small>since {clock(since)}</small>
      </div>
      <p>{message}</p>
      <Remedy text={remedy} />
    </div>
  );
}

export function WarningsPanel({ warnings }: { warnings: readonly Warning[] }) {
  const codes = [...new Set(warnings.map(({ code }) => code))];
  const entries = (some: readonly Warning[]) =>
    some.map((warning) => <Entry key={`${warning.table} ${warning.message}`} {...warning} />);
  return (
    <Panel title="Warnings" tools={<span class="tag warn">{count(countWarnings(warnings))}</span>}>
      <ul class="rows warnings">
        {codes.map((code) => {
          const ofCode = warnings.filter((warning) => warning.code === code);
          const folded = ofCode.slice(MOST_UNFOLDED);
          return (
            <li key={code} class="warn">
              <Icon name="alert" />
              <div>
                {entries(ofCode.slice(0, MOST_UNFOLDED))}
                {folded.length > 0 && (
                  <details>
                    <summary>{count(countWarnings(folded))} more like this</summary>
                    {entries(folded)}
                  </details>
                )}
              </div>
            </li>
          );
        })}
      </ul>
    </Panel>
  );
}
