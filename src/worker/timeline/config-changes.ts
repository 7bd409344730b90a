import { MASK, maskSecrets } from '../../config/secrets.ts';
import type { RawConfig } from '../../config/sources.ts';
import { nameList } from '../../mysql/finding.ts';
import type { TimelineEvent } from './entries.ts';

/** An entry outlasts the option, so it also leaves out what only may be secret: a URL's login and query, and a hash's salt. */
const URL_LOGIN = /(?<=:\/\/)\S{1,1024}(?=@)/g;
const URL_QUERY = /(:\/\/[^\s?]{0,2048}\?)\S+/g;
const SALT = /(?<=\.with\.salt\.).+/s;

const shownName = (option: string): string => option.replace(SALT, MASK);
const shownValue = (value: string | undefined): string | null =>
  value?.replace(URL_LOGIN, MASK).replace(URL_QUERY, `$1${MASK}`) ?? null;

/** Undefined if nothing differs. A changed secret is listed, with the mask as both of its values. */
export function configEvent(before: RawConfig | undefined, after: RawConfig): TimelineEvent | undefined {
  if (before === undefined) return { kind: 'config', message: 'The connector was created.' };
  const [old, next, oldShown, nextShown] = [before, after, maskSecrets(before), maskSecrets(after)].map(
    (config) => new Map(Object.entries(config)),
  );
  const options = [...new Set([...old!.keys(), ...next!.keys()])].filter((it) => old!.get(it) !== next!.get(it)).sort();
  if (options.length === 0) return undefined;
  return {
    kind: 'config',
    message: `The config was changed: ${nameList(options.map(shownName))}.`,
    changes: options.map((option) => ({
      option: shownName(option),
      old: shownValue(oldShown!.get(option)),
      new: shownValue(nextShown!.get(option)),
    })),
  };
}
