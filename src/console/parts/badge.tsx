import type { Health } from '../state/health.ts';

export function Badge({ label, tone }: Health) {
  return <span class={`badge ${tone}`}>{label}</span>;
}
