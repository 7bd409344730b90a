import type { TableProgress } from '../rest/answers.ts';

interface RangeBarProps {
  readonly label: string;
  readonly percent: number;
  /** Without them, it is a plain bar. */
  readonly ranges?: TableProgress['ranges'];
}

export function RangeBar({ label, percent, ranges = [] }: RangeBarProps) {
  const plain = [
    { state: 'done', rows: percent },
    { state: 'unread', rows: 100 - percent },
  ];
  const weighty = ranges.filter(({ rows }) => rows > 0);
  return (
    <div class="ranges" role="progressbar" aria-label={label} aria-valuenow={percent}>
      {(weighty.length > 0 ? weighty : plain.filter(({ rows }) => rows > 0)).map(({ state, rows }, index) => (
        <i key={`${index}${state}`} class={state} style={{ flexGrow: rows }} />
      ))}
    </div>
  );
}
