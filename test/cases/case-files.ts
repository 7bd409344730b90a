import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { ALL_MYSQL_NAMES } from '../../dev/mysql-names.ts';
import { MYSQL_NAMES, MYSQL_NO_GTID } from '../support/servers.ts';
import { exactInteger } from './json.ts';
import { expandTypes } from './type-table.ts';

const KEYS = 'name core servers flags options before steps records fields types log differences uncompared';

function read(file) {
  return parseAllDocuments(readFileSync(join(import.meta.dirname, file), 'utf8'), { intAsBigInt: true }).map((text) => {
    if (text.errors.length > 0) throw new Error(`${file}: ${text.errors[0].message}`);
    const given = text.toJS({ reviver: (_, value) => (typeof value === 'bigint' ? exactInteger(value) : value) });
    const unknown = Object.keys(given).find((key) => !KEYS.split(' ').includes(key));
    if (unknown) throw new Error(`${file}: a case has no "${unknown}"`);
    const starts = [given.servers ?? ''].flat().map((start) => (start === 'mysql-no-gtid' ? MYSQL_NO_GTID : start));
    const unnamed = starts.find((start) => !ALL_MYSQL_NAMES.some((name) => name.startsWith(start)));
    if (unnamed !== undefined) throw new Error(`${file}: no server is called ${unnamed}`);
    const servers = MYSQL_NAMES.filter((name) => starts.some((start) => name.startsWith(start)));
    const whole = {
      options: {},
      records: {},
      fields: {},
      differences: {},
      ...given,
      title: `${file.replace('.yaml', '')}: ${given.name}`,
      // No case may need its tracked definitions corrected, unless it says so.
      log: { "differed from the server's": 0, ...given.log },
      servers,
      before: [given.before ?? []].flat(),
      steps: [given.steps ?? []].flat(),
    };
    return given.types ? expandTypes(whole) : whole;
  });
}

export const CASES = readdirSync(import.meta.dirname, { recursive: true })
  .filter((file) => file.endsWith('.yaml'))
  .sort()
  .flatMap(read);

/** A case runs on the first of its servers, and a core case on each version. */
export const isEveryday = ({ servers, core }, server) =>
  server === servers[0] || (core === true && server !== MYSQL_NO_GTID);

/** Fills in `$db` and `$prefix`, in keys too. */
export function withNames(value, names) {
  if (typeof value === 'string') return value.replace(/\$(db|prefix)/g, (_, name) => names[name]);
  if (Array.isArray(value)) return value.map((item) => withNames(item, names));
  if (value === null || typeof value !== 'object') return value;
  return Object.fromEntries(Object.entries(value).map((entry) => withNames(entry, names)));
}
