import type { ConnectionSettings } from '../../mysql/connection-settings.ts';
import { BadValue, optionGroup, type ValueType } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { duration, flag, integer, secret, text } from '../options/value-types.ts';
import type { Files } from '../sources.ts';
import { readDatabaseTls } from './database-tls.ts';

const hostName: ValueType<string> = {
  ...text,
  parse(value) {
    const address = /^\[?((?:[\da-f]{0,4}:){2,7}[\da-f.]{0,15}(?:%\w+)?)\]?$/i.exec(value)?.[1];
    if (address !== undefined || /^[\p{L}\p{N}_.-]{1,255}$/u.test(value)) return address ?? value;
    throw new BadValue('is not a host name or an address', 'Give one host alone, and the port in database.port.');
  },
};

const statements: ValueType<readonly string[]> = {
  ...text,
  blank: [],
  parse: (value) =>
    (value.match(/(?:;;|[^;])+/g) ?? [])
      .map((statement) => statement.replaceAll(';;', ';').trim())
      .filter((statement) => statement !== ''),
};

export const CONNECTION = optionGroup('Connection', {
  host: {
    name: 'database.hostname',
    aliases: ['hostname'],
    type: hostName,
    required: true,
    help: "The server's host name or address.",
  },
  port: {
    name: 'database.port',
    aliases: ['port'],
    type: integer(1, 65_535),
    default: '3306',
    importance: 'HIGH',
    help: "The server's port.",
  },
  user: {
    name: 'database.user',
    aliases: ['username'],
    type: text,
    required: true,
    help: 'A user with SELECT, SHOW DATABASES, REPLICATION SLAVE and REPLICATION CLIENT.',
  },
  password: {
    name: 'database.password',
    aliases: ['password'],
    type: secret,
    default: '',
    importance: 'HIGH',
    help: "That user's password.",
  },
  allowPublicKeyRetrieval: {
    name: 'database.allowPublicKeyRetrieval',
    type: flag,
    default: 'false',
    help: 'Lets a SHA-2 login without TLS ask the server for its public key.',
  },
  connectTimeoutMs: {
    name: 'connect.timeout.ms',
    aliases: ['connect.timeout', 'database.connectTimeout'],
    type: duration(),
    default: '30000',
    help: 'How long a login may take; 0 is no limit.',
  },
  connectRetries: {
    name: 'connect.max-retries',
    type: integer(0),
    default: '3',
    help: 'Further attempts to connect, before the task itself retries.',
  },
  queryTimeoutMs: {
    name: 'database.query.timeout.ms',
    type: duration(),
    default: '600000',
    help: 'How long a query may take; 0 is no limit.',
  },
  keepAlive: {
    name: 'connect.keep.alive',
    type: flag,
    default: 'true',
    help: 'Whether TCP probes a silent connection, and a silent binlog connection is replaced.',
  },
  keepAliveMs: {
    name: 'connect.keep.alive.interval.ms',
    type: duration(1),
    default: '60000',
    help: 'How long it is silent before the first probe. A binlog connection that is silent this long, and at least 3 s, is replaced.',
  },
  initialStatements: {
    name: 'database.initial.statements',
    type: statements,
    default: '',
    help: 'SQL to run on each new connection that does not read the binlog. `;` separates statements, and `;;` stands for a semicolon.',
  },
  poolSize: {
    name: 'connection.pool.size',
    type: integer(1, 1000),
    default: '20',
    help: 'The most connections for queries.',
  },
});

export async function readConnection(reader: OptionReader, files: Files): Promise<ConnectionSettings> {
  const { keepAlive, keepAliveMs, ...values } = reader.read(CONNECTION);
  if (!keepAlive) reader.idle([CONNECTION.options.keepAliveMs], 'while connect.keep.alive is false');
  return { ...values, keepAliveMs: keepAlive ? keepAliveMs : 0, ssl: await readDatabaseTls(reader, files) };
}
