import { isDeepStrictEqual } from 'node:util';
import type { AvroConverterSettings } from '../../format/settings.ts';
import { javaClass } from '../options/java-class.ts';
import { BadValue, named, type ValueType } from '../options/option.ts';
import { choice, flag, integer, listOf, secret, text } from '../options/value-types.ts';
import { builtin } from './builtin.ts';

type Login = AvroConverterSettings['basicAuth'];

const registryUrl: ValueType<{ readonly url: string; readonly login: Login }> = {
  ...text,
  blank: { url: '', login: undefined },
  parse(value) {
    try {
      const { protocol, origin, pathname, username, password } = new URL(value);
      if (protocol === 'http:' || protocol === 'https:') {
        const login =
          username === ''
            ? undefined
            : { username: decodeURIComponent(username), password: decodeURIComponent(password) };
        return { url: origin + pathname.replace(/\/$/, ''), login };
      }
    } catch {
      // The same remedy serves a URL that does not parse.
    }
    throw new BadValue('is not a list of HTTP addresses', 'Write each as http://host:port or https://host.');
  },
};

const userInfo: ValueType<Login> = {
  ...secret,
  keepsEmpty: false,
  blank: undefined,
  parse(value) {
    const [, username, password] = /^([^:]*):(.*)$/.exec(value.trim()) ?? [];
    if (username === undefined || password === undefined) throw new BadValue('is not a login', 'Write user:password.');
    return { username, password };
  },
};

const SUBJECTS = 'io.confluent.kafka.serializers.subject';
const SUBJECT_STRATEGY = {
  name: '<key|value>.subject.name.strategy',
  type: javaClass({
    [`${SUBJECTS}.TopicNameStrategy`]: 'topic',
    [`${SUBJECTS}.RecordNameStrategy`]: 'record',
    [`${SUBJECTS}.TopicRecordNameStrategy`]: 'topic-record',
  }),
  default: 'TopicNameStrategy',
  help: 'How subjects are named.',
} as const;

const USE_USER_INFO = 'Use USER_INFO, with basic.auth.user.info.';
const WHILE_REGISTERING = 'unless auto.register.schemas is false';

export const AVRO_CONVERTER = builtin(
  'AvroConverter',
  {
    urls: {
      name: 'schema.registry.url',
      type: listOf(registryUrl),
      required: true,
      help: "The registry's addresses, tried in order. They share one login.",
    },
    credentials: {
      name: 'basic.auth.credentials.source',
      aliases: ['schema.registry.basic.auth.credentials.source'],
      type: choice(['USER_INFO', 'URL'], { refused: { sasl_inherit: USE_USER_INFO } }),
      help: 'Where the login is. Unset, wherever one is given.',
    },
    login: {
      name: 'basic.auth.user.info',
      aliases: ['schema.registry.basic.auth.user.info'],
      type: userInfo,
      help: 'The login, as `user:password`.',
    },
    keyStrategy: named(SUBJECT_STRATEGY, 'key.subject.name.strategy'),
    valueStrategy: named(SUBJECT_STRATEGY, 'value.subject.name.strategy'),
    autoRegister: { name: 'auto.register.schemas', type: flag, default: 'true', help: 'False only looks schemas up.' },
    useLatestVersion: {
      name: 'use.latest.version',
      type: flag,
      default: 'false',
      help: "Without auto-registration, writes under the subject's latest schema.",
    },
    useSchemaId: {
      name: 'use.schema.id',
      type: integer(-1),
      default: '-1',
      help: 'Without auto-registration, writes under this schema; -1 is none.',
    },
    normalize: {
      name: 'normalize.schemas',
      type: flag,
      default: 'false',
      help: 'Has the registry normalize each schema.',
    },
    connectMetaData: {
      name: 'connect.meta.data',
      type: flag,
      default: 'true',
      help: "Keeps Connect's names, defaults and parameters in the schema.",
    },
    scrubInvalidNames: {
      name: 'scrub.invalid.names',
      type: flag,
      default: 'false',
      help: 'Rewrites names that Avro does not allow.',
    },
    keepNulls: {
      name: 'ignore.default.for.nullables',
      type: flag,
      default: 'true',
      help: "False writes a column's default in place of a NULL.",
    },
  },
  ({ urls, credentials, login, keyStrategy, valueStrategy, useSchemaId, keepNulls, ...rest }, reader, options) => {
    if (urls.length === 0) reader.missing(options.urls);
    if (credentials === 'USER_INFO' && login === undefined) reader.missing(options.login, 'with USER_INFO');
    if (credentials === 'URL') reader.idle([options.login], 'while the login comes from the URL');
    const [inUrl, ...inOtherUrls] = urls.flatMap((url) => url.login ?? []);
    if (inOtherUrls.some((other) => !isDeepStrictEqual(other, inUrl))) {
      reader.refuse(options.urls, 'holds logins that differ', 'All addresses share one: give it once.');
    }
    if (rest.autoRegister) {
      if (rest.useLatestVersion) reader.idle([options.useLatestVersion], WHILE_REGISTERING);
      if (useSchemaId >= 0) reader.idle([options.useSchemaId], WHILE_REGISTERING);
    } else if (rest.useLatestVersion && useSchemaId >= 0) {
      reader.idle([options.useLatestVersion], `beside ${options.useSchemaId.name}`);
    }
    return (side: string): AvroConverterSettings => {
      reader.idle([side === 'key' ? options.valueStrategy : options.keyStrategy], `on the ${side} converter`);
      return {
        ...rest,
        kind: 'avro',
        registryUrls: urls.map(({ url }) => url),
        basicAuth: (credentials === 'URL' ? undefined : login) ?? inUrl,
        subjectStrategy: side === 'key' ? keyStrategy : valueStrategy,
        useSchemaId: useSchemaId < 0 ? undefined : useSchemaId,
        replaceNullWithDefault: !keepNulls,
      };
    };
  },
);
