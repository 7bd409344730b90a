import { BadValue, type ValueType } from '../options/option.ts';
import { secret } from '../options/value-types.ts';

export interface Login {
  readonly username: string;
  readonly password: string;
}

const MODULE = /^\s*([\w.$]+)\s+(?:required|requisite|sufficient|optional)\b/i;
const SETTING = /\s*([\w.-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^\s;"']+))/gy;
const EXAMPLE = 'Write: org.apache.kafka.common.security.plain.PlainLoginModule required username="…" password="…";';

/** A `sasl.jaas.config` of the PLAIN or the SCRAM module. */
export const jaasLogin: ValueType<Login> = {
  ...secret,
  keepsEmpty: false,
  blank: { username: '', password: '' },
  parse(value) {
    const module = MODULE.exec(value);
    if (module === null) throw new BadValue('is not a JAAS entry', EXAMPLE);
    if (!/(?:Plain|Scram)LoginModule$/.test(module[1]!)) {
      throw new BadValue('names a login module that is not built in', 'Use PlainLoginModule or ScramLoginModule.');
    }
    const settings = new Map<string, string>();
    for (const [, name, double, single, bare] of value.slice(module[0].length).matchAll(SETTING)) {
      settings.set(name!, (double ?? single ?? bare!).replace(/\\(.)/g, '$1'));
    }
    if (settings.get('tokenauth') === 'true')
      throw new BadValue('asks for a delegation token', "Use a user's own password.");
    const username = settings.get('username');
    const password = settings.get('password');
    if (username === undefined || password === undefined) throw new BadValue('lacks a username or a password', EXAMPLE);
    return { username, password };
  },
};
