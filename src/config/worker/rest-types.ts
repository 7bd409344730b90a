import { BadValue, type ValueType } from '../options/option.ts';
import { list, listOf, secret, text } from '../options/value-types.ts';
import type { HeaderRule, RestAuth } from './worker-config.ts';

export interface ListenerAddress {
  readonly protocol: 'http' | 'https';
  readonly host: string | undefined;
  readonly port: number;
}

export const listenerAddresses = listOf<ListenerAddress>({
  ...text,
  blank: { protocol: 'http', host: undefined, port: 0 },
  parse(value) {
    const [, scheme, name, address, port] =
      /^(https?):\/\/(?:([\w.-]*)|\[([\da-f:.]+)\]):(\d{1,5})\/?$/i.exec(value) ?? [];
    if (scheme === undefined || Number(port) > 65_535) {
      throw new BadValue(
        'is not a list of listeners',
        'Write http://host:port or https://host:port; no host is every interface.',
      );
    }
    return {
      protocol: scheme.toLowerCase() === 'https' ? 'https' : 'http',
      host: address ?? (name || undefined),
      port: Number(port),
    };
  },
});

/** An empty list is refused: a blank secret must not leave the API open. */
function credentials<T>(parse: (item: string) => T): ValueType<readonly T[]> {
  return {
    ...secret,
    blank: [],
    parse(value) {
      const items = list.parse(value);
      if (items.length === 0) throw new BadValue('is empty', 'Fill it in, or remove it.');
      return items.map(parse);
    },
  };
}

export const users = credentials((item): RestAuth['users'][number] => {
  const [, username, password] = /^([^:]+):(.+)$/.exec(item) ?? [];
  if (username !== undefined && password !== undefined) return { username, password };
  throw new BadValue(
    'is not a list of logins',
    'Write user:password, with commas between users and none in a password.',
  );
});

export const tokens = credentials((item) => {
  if (/^[\x21-\x7e]+$/.test(item)) return item;
  throw new BadValue('cannot be sent in a header', 'Use printable ASCII without spaces.');
});

export const origins = listOf<string>({
  ...text,
  parse(value) {
    if (value === '*') return value;
    if (/^https?:\/\/[^/*?#@]+\/?$/i.test(value) && URL.canParse(value)) return new URL(value).origin;
    throw new BadValue(
      'is not a list of origins',
      'Write each as https://host or https://host:port, or use * for any.',
    );
  },
});

const ACTIONS = ['set', 'add', 'setDate', 'addDate'] as const;

function headerRule(rule: string): HeaderRule {
  const [, word = '', name, written = ''] = /^(\w+) +([\w!#$%&'*+.^`|~-]+) *:([\x20-\x7e]*)$/.exec(rule) ?? [];
  const action = ACTIONS.find((each) => each.toLowerCase() === word.toLowerCase());
  const value = written.trim();
  if (action !== undefined && name !== undefined && (!action.endsWith('Date') || /^-?\d+$/.test(value)))
    return { action, name, value };
  throw new BadValue(
    'is not a list of header rules',
    'Write each as: add Name: value. The actions are set, add, setDate and addDate; put a rule with a comma in double quotes.',
  );
}

export const headerRules: ValueType<readonly HeaderRule[]> = {
  ...list,
  blank: [],
  parse: (value) =>
    [...value.matchAll(/\s*"([^"]*)"|[^,]+/g)]
      .map(([bare, quoted]) => (quoted ?? bare).trim())
      .filter((rule) => rule !== '')
      .map(headerRule),
};
