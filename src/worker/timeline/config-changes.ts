import { maskSecrets } from '../../config/secrets.ts';
import type { RawConfig } from '../../config/sources.ts';
import { nameList } from '../../mysql/finding.ts';
import type { TimelineEvent } from './entries.ts';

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
    message: `The config was changed: ${nameList(options)}.`,
    changes: options.map((option) => ({
      option,
      old: oldShown!.get(option) ?? null,
      new: nextShown!.get(option) ?? null,
    })),
  };
}
