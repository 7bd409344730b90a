import type { SslMode, SslSettings } from '../../mysql/connection-settings.ts';
import { readKeyStore, readTrustStore } from '../key-store.ts';
import { quote } from '../options/entries.ts';
import { optionGroup, type ValuesOf } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { openStore } from '../options/store-option.ts';
import { choice, flag, secret, text } from '../options/value-types.ts';
import type { Files } from '../sources.ts';

/** From the weakest to the strongest. */
const MODES = ['disabled', 'preferred', 'required', 'verify_ca', 'verify_identity'] as const;

export const DATABASE_TLS = optionGroup('TLS', {
  mode: {
    name: 'database.ssl.mode',
    aliases: ['database.sslMode'],
    type: choice(MODES, {
      synonyms: { disable: 'disabled', trust: 'required', 'verify-ca': 'verify_ca', 'verify-full': 'verify_identity' },
    }),
    default: 'preferred',
    defaultFor: { mariadb: 'disabled' },
    importance: 'MEDIUM',
    help: "`preferred` uses TLS if the server has it; only the last two check its certificate. MariaDB's `disable`, `trust`, `verify-ca` and `verify-full` work too.",
  },
  trustStore: {
    name: 'database.ssl.truststore',
    aliases: ['database.trustCertificateKeyStoreUrl', 'database.serverSslCert'],
    type: text,
    help: "The certificates to trust: a PEM, PKCS12 or JKS file, or PEM text. Unset, Node's own roots.",
  },
  trustStorePassword: {
    name: 'database.ssl.truststore.password',
    aliases: ['database.trustCertificateKeyStorePassword'],
    type: secret,
    help: "The trust store's password.",
  },
  keyStore: {
    name: 'database.ssl.keystore',
    aliases: ['database.clientCertificateKeyStoreUrl'],
    type: text,
    help: "A PEM, PKCS12 or JKS file with the client's key and certificate.",
  },
  keyStorePassword: {
    name: 'database.ssl.keystore.password',
    aliases: ['database.clientCertificateKeyStorePassword'],
    type: secret,
    help: 'The password of the key store and its key.',
  },
  useSsl: {
    name: 'database.useSSL',
    type: flag,
    help: "The driver's older switch: false is `disabled`, and true at least `preferred`.",
  },
  requireSsl: { name: 'database.requireSSL', type: flag, help: 'True is at least `required`.' },
  verify: { name: 'database.verifyServerCertificate', type: flag, help: 'True is at least `verify_ca`.' },
});

const { options } = DATABASE_TLS;

/** Each older switch says whether the mode reaches one level. */
function readMode(reader: OptionReader, values: ValuesOf<typeof options>): SslMode {
  const switches = [
    { option: options.useSsl, on: values.useSsl, level: MODES.indexOf('preferred') },
    { option: options.requireSsl, on: values.requireSsl, level: MODES.indexOf('required') },
    { option: options.verify, on: values.verify, level: MODES.indexOf('verify_ca') },
  ];
  const strongest = switches.findLast(({ on }) => on);
  const implied = strongest?.level ?? (values.useSsl === false ? 0 : MODES.indexOf(values.mode));
  const level = reader.has(options.mode) ? MODES.indexOf(values.mode) : implied;
  const decider = reader.has(options.mode) ? options.mode : (strongest?.option ?? options.mode);
  for (const each of switches) {
    const contradicts = each.on ? level < each.level : each.on === false && each.option === options.useSsl && level > 0;
    if (contradicts)
      reader.refuse(each.option, `contradicts ${quote(reader.nameOf(decider))}`, 'Keep only database.ssl.mode.');
  }
  return MODES[level]!;
}

export async function readDatabaseTls(reader: OptionReader, files: Files): Promise<SslSettings> {
  const values = reader.read(DATABASE_TLS);
  const mode = readMode(reader, values);
  const verifies = mode.startsWith('verify');
  if (!verifies)
    reader.idle(
      [options.trustStore, options.trustStorePassword],
      'unless database.ssl.mode is verify_ca or verify_identity',
    );
  if (mode === 'disabled') {
    reader.idle([options.keyStore, options.keyStorePassword], 'while TLS is disabled');
    return { mode };
  }
  const ca = await openStore(
    reader,
    {
      option: options.trustStore,
      passwords: [options.trustStorePassword],
      value: verifies ? values.trustStore : undefined,
      files,
    },
    (bytes) => readTrustStore(bytes, values.trustStorePassword),
  );
  const identity = await openStore(
    reader,
    { option: options.keyStore, passwords: [options.keyStorePassword], value: values.keyStore, files },
    (bytes) => readKeyStore(bytes, { store: values.keyStorePassword }),
  );
  return { mode, ca: ca?.join(''), ...identity };
}
