import { javaClass } from '../options/java-class.ts';
import { BadValue, type Dialect, optionGroup, type ValueType } from '../options/option.ts';
import { integer, text } from '../options/value-types.ts';

export const CONNECTOR_CLASSES: Readonly<Record<string, Dialect>> = {
  'io.debezium.connector.mysql.MySqlConnector': 'mysql',
  'io.debezium.connector.mariadb.MariaDbConnector': 'mariadb',
  'mysql-cdc': 'flink',
};

const classes = javaClass(CONNECTOR_CLASSES);

/** Connect lets a simple name leave out `Connector`. */
const connectorClass: ValueType<Dialect> = {
  ...classes,
  parse(value) {
    const short = value.toLowerCase().replace(/connector$/, '');
    return short === 'mysql' || short === 'mariadb' ? short : classes.parse(value);
  },
};

const connectorName: ValueType<string> = {
  ...text,
  parse(value) {
    if (value.length <= 255 && !/\p{Cc}/u.test(value)) return value;
    throw new BadValue('cannot name a connector', 'Use at most 255 characters, and no control characters.');
  },
};

export const IDENTITY = optionGroup('Common', {
  name: { name: 'name', type: connectorName, importance: 'HIGH', help: "The connector's name, unique in its cluster." },
  dialect: {
    name: 'connector.class',
    aliases: ['connector'],
    type: connectorClass,
    required: true,
    help: "Whose defaults apply: Debezium's MySqlConnector or MariaDbConnector, or Flink's `mysql-cdc`. Each captures both MySQL and MariaDB.",
  },
  tasks: {
    name: 'tasks.max',
    type: integer(1),
    default: '1',
    help: 'A connector always runs as one task, since the binlog has one order.',
  },
});

const RENAMED_PREFIXES: readonly (readonly [RegExp, string])[] = [
  [/^debezium\./, ''],
  [/^(?:jdbc\.properties|driver)\./, 'database.'],
  [/^database\.history(?=\.|$)/, 'schema.history.internal'],
];

/** An option's name without Flink's pass-through prefixes, and with Debezium 1.x's history prefix brought up to date. */
export function plainName(written: string): string {
  return RENAMED_PREFIXES.reduce((name, [prefix, replacement]) => name.replace(prefix, replacement), written);
}
