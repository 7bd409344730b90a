import { useLayoutEffect, useState } from 'preact/hooks';
import { Icon } from './icon.tsx';

const STORED = 'tailrace-theme';
const systemIsDark = matchMedia('(prefers-color-scheme: dark)');

/** A browser that blocks storage throws at the first touch. The choice then lasts as long as the page. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

/** The theme follows the system's, unless the other one was chosen. */
export function ThemeSwitch() {
  const [chosen, setChosen] = useState(() => withStorage((storage) => storage.getItem(STORED)));
  const [dark, setDark] = useState(systemIsDark.matches);
  const system = dark ? 'dark' : 'light';
  const theme = chosen ?? system;
  const other = theme === 'dark' ? 'light' : 'dark';
  useLayoutEffect(() => {
    systemIsDark.onchange = ({ matches }) => setDark(matches);
    document.documentElement.dataset.theme = chosen ?? 'system';
    withStorage((storage) => (chosen ? storage.setItem(STORED, chosen) : storage.removeItem(STORED)));
  }, [chosen]);
  const label = `Use the ${other} theme`;
  return (
    <button
      type="button"
      class="button quiet square"
      aria-label={label}
      title={label}
      onClick={() => setChosen(other === system ? null : other)}
    >
      <Icon name={other === 'dark' ? 'moon' : 'sun'} />
    </button>
  );
}
