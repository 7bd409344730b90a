/** Strokes on a grid of 16. */
const PATHS = {
  alert: 'M8 2 14.5 13.5h-13zM8 6.5v3M8 11.5v.01',
  arrow: 'M3 8h10M9.5 4.5 13 8l-3.5 3.5',
  check: 'm3.5 8.5 3 3 6-7',
  chevron: 'm6 4 4 4-4 4',
  copy: 'M5.5 5.5h8v8h-8zM10.5 3.5v-1h-8v8h1',
  cross: 'm4.5 4.5 7 7M11.5 4.5l-7 7',
  dash: 'M5 8h6',
  database: 'M13 4c0 2.6-10 2.6-10 0s10-2.6 10 0v8c0 2.6-10 2.6-10 0V4M13 8c0 2.6-10 2.6-10 0',
  edit: 'm10.5 2.5 3 3-8 8h-3v-3zM9 4l3 3',
  info: 'M14 8A6 6 0 1 1 2 8a6 6 0 0 1 12 0M8 7.5V11M8 5.2v.01',
  moon: 'M13.5 9.5A5.8 5.8 0 1 1 6.5 2.5a5 5 0 0 0 7 7',
  more: 'm4 6.5 4 4 4-4',
  pause: 'M5.5 3.5v9M10.5 3.5v9',
  play: 'M5 3v10l8-5z',
  plus: 'M8 3v10M3 8h10',
  restart: 'M13 8a5 5 0 1 1-1.8-3.850L13 5.7M13 2.5v3.2H9.8',
  search: 'M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0M10.3 10.3l3.2 3.2',
  sun: 'M10.5 8a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0M8 1.5v1.2M8 13.3v1.2M1.5 8h1.2M13.3 8h1.2M3.4 3.4l.9.9M11.7 11.7l.9.9M3.4 12.6l.9-.9M11.7 4.3l.9-.9',
  waves: 'M2 4.5c3-2.5 3 2.5 6 0s3 2.5 6 0M2 8c3-2.5 3 2.5 6 0s3 2.5 6 0M2 11.5c3-2.5 3 2.5 6 0s3 2.5 6 0',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
