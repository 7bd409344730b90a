import { readSsl, SSL } from '../client/ssl.ts';
import { optionGroup, type ValuesOf } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { choice, integer, list, listOf, text } from '../options/value-types.ts';
import type { Files } from '../sources.ts';
import { headerRules, type ListenerAddress, listenerAddresses, origins, tokens, users } from './rest-types.ts';
import type { ListenerTls, RestSettings } from './worker-config.ts';

const DEFAULT_PORT = 8083;
const LOOPBACK = /^(?:localhost|127\.[\d.]+|::1)$/i;
const BASIC_AUTH_EXTENSION = 'org.apache.kafka.connect.rest.basic.auth.extension.BasicAuthSecurityRestExtension';

export const REST = optionGroup('REST', {
  listeners: {
    name: 'listeners',
    type: listenerAddresses,
    importance: 'HIGH',
    help: 'Where the API listens, as `http://host:port` or `https://…`; no host is every interface. Unset, `http://127.0.0.1:8083`, or every interface if another host is advertised.',
  },
  host: { name: 'rest.host.name', type: text, help: 'The host to listen on, without `listeners`.' },
  port: { name: 'rest.port', type: integer(0, 65_535), help: 'The port to listen on, without `listeners`.' },
  adminListeners: {
    name: 'admin.listeners',
    type: { ...listenerAddresses, keepsEmpty: true },
    help: 'Where `/admin` is served. Unset, on `listeners`; empty, nowhere.',
  },
  advertisedHost: {
    name: 'rest.advertised.host.name',
    type: text,
    help: 'The host at which other workers reach this one.',
  },
  advertisedPort: { name: 'rest.advertised.port', type: integer(1, 65_535), help: 'The port at which they do.' },
  advertisedProtocol: {
    name: 'rest.advertised.listener',
    type: choice(['http', 'https']),
    help: 'The protocol by which they do. Unset, `http` if there is such a listener.',
  },
  clientAuth: {
    name: 'listeners.https.ssl.client.auth',
    aliases: ['ssl.client.auth'],
    type: choice(['none', 'requested', 'required']),
    default: 'none',
    help: 'Whether HTTPS clients must show a certificate that the trust store vouches for.',
  },
  users: {
    name: 'rest.auth.basic.users',
    type: users,
    importance: 'HIGH',
    help: 'Logins for basic auth, each as `user:password`. Give every worker of a cluster the same.',
  },
  tokens: {
    name: 'rest.auth.bearer.tokens',
    type: tokens,
    importance: 'HIGH',
    help: 'Bearer tokens, with commas between them.',
  },
  extensions: {
    name: 'rest.extension.classes',
    type: list,
    help: "Only Connect's BasicAuthSecurityRestExtension, whose logins must be given in `rest.auth.basic.users`.",
  },
  allowedHosts: {
    name: 'rest.allowed.hosts',
    type: list,
    default: '',
    help: "Names that a request's `Host` header may have, beside the worker's own; `*` allows any. It guards against DNS rebinding.",
  },
  allowedOrigins: {
    name: 'access.control.allow.origin',
    type: origins,
    default: '',
    help: 'Origins whose pages may call the API; `*` allows any.',
  },
  allowedMethods: {
    name: 'access.control.allow.methods',
    type: listOf(choice(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'])),
    default: 'GET,POST,HEAD',
    help: 'The methods that they may use.',
  },
  responseHeaders: {
    name: 'response.http.headers.config',
    type: headerRules,
    default: '',
    help: 'Headers for every answer, each as `add Name: value`, or with `set`, `setDate` or `addDate`.',
  },
});

type Values = ValuesOf<typeof REST.options>;

function addressesOf(reader: OptionReader, values: Values): readonly ListenerAddress[] {
  if (values.listeners?.length) {
    reader.idle([REST.options.host, REST.options.port], 'beside listeners');
    return values.listeners;
  }
  const isAdvertised = values.advertisedHost !== undefined && !LOOPBACK.test(values.advertisedHost);
  return [
    {
      protocol: 'http',
      host: values.host ?? (isAdvertised ? undefined : '127.0.0.1'),
      port: values.port ?? DEFAULT_PORT,
    },
  ];
}

/** As in Connect, one store option under `listeners.https.` hides all those without the prefix. */
function storeReader(reader: OptionReader): OptionReader {
  const own = reader.within('listeners.https.');
  return Object.values(SSL.options).some((option) => own.has(option)) ? own : reader;
}

async function readTls(
  reader: OptionReader,
  clientAuth: Values['clientAuth'],
  files: Files,
): Promise<ListenerTls | undefined> {
  const { ca, identity } = await readSsl(reader, files);
  if (identity === undefined && !reader.has(SSL.options.key))
    reader.missing(SSL.options.keyStore, 'by an HTTPS listener');
  if (ca === undefined && clientAuth !== 'none') reader.missing(SSL.options.trustStore, 'to check client certificates');
  return identity && { ...identity, ca, clientAuth };
}

function checkExtensions(reader: OptionReader, { extensions = [], users }: Values): void {
  if (extensions.some((name) => name !== BASIC_AUTH_EXTENSION)) {
    reader.refuse(
      REST.options.extensions,
      'names a Java class that cannot be loaded',
      'Remove it; the rest.auth options guard the API.',
    );
  } else if (extensions.length > 0 && users === undefined) {
    reader.missing(REST.options.users, "in place of BasicAuthSecurityRestExtension's JAAS file");
  }
}

/** `sharesStores` says whether an HTTPS listener took the `ssl.*` options that have no prefix. */
export async function readRest(
  reader: OptionReader,
  files: Files,
): Promise<{ rest: RestSettings; sharesStores: boolean }> {
  const values = reader.read(REST);
  checkExtensions(reader, values);
  const addresses = addressesOf(reader, values);
  const stores = storeReader(reader);
  const usesHttps = [...addresses, ...(values.adminListeners ?? [])].some(({ protocol }) => protocol === 'https');
  const tls = usesHttps ? await readTls(stores, values.clientAuth, files) : undefined;
  if (!usesHttps) {
    reader.within('listeners.https.').idle(Object.values(SSL.options), 'without an HTTPS listener');
    reader.idle([REST.options.clientAuth], 'without an HTTPS listener');
  }
  const toListener = ({ protocol, host, port }: ListenerAddress) => ({
    host,
    port,
    tls: protocol === 'https' ? tls : undefined,
  });
  const protocol =
    values.advertisedProtocol ?? (addresses.some((address) => address.protocol === 'http') ? 'http' : 'https');
  const rest: RestSettings = {
    listeners: addresses.map(toListener),
    adminListeners: values.adminListeners?.map(toListener),
    advertised: { protocol, host: values.advertisedHost, port: values.advertisedPort },
    auth: values.users || values.tokens ? { users: values.users ?? [], tokens: values.tokens ?? [] } : undefined,
    allowedHosts: values.allowedHosts.map((host) => host.toLowerCase()),
    allowedOrigins: values.allowedOrigins,
    allowedMethods: values.allowedMethods,
    responseHeaders: values.responseHeaders,
  };
  return { rest, sharesStores: usesHttps && stores === reader };
}
