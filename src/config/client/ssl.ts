import { type Identity, readKeyStore, readTrustStore } from '../key-store.ts';
import { optionGroup } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { openStore } from '../options/store-option.ts';
import { secret, text } from '../options/value-types.ts';
import type { Files } from '../sources.ts';

export const SSL = optionGroup('Trust and key stores', {
  trustStore: {
    name: 'ssl.truststore.location',
    aliases: ['ssl.truststore.certificates'],
    type: text,
    help: "The certificates to trust: a PEM, PKCS12 or JKS file, or PEM text. Unset, Node's own roots.",
  },
  trustStorePassword: { name: 'ssl.truststore.password', type: secret, help: "The trust store's password." },
  keyStore: {
    name: 'ssl.keystore.location',
    type: text,
    help: 'A PEM, PKCS12 or JKS file with the private key and its certificate.',
  },
  keyStorePassword: { name: 'ssl.keystore.password', type: secret, help: "The key store's password." },
  keyPassword: { name: 'ssl.key.password', type: secret, help: "The key's password, if it differs from the store's." },
  key: {
    name: 'ssl.keystore.key',
    type: { ...secret, keepsEmpty: false },
    help: 'The private key as PEM text, in place of a file.',
  },
  chain: { name: 'ssl.keystore.certificate.chain', type: text, help: "That key's certificate chain, as PEM text." },
});

export interface SslMaterial {
  readonly ca: readonly string[] | undefined;
  readonly identity: Identity | undefined;
}

/** Kafka's `ssl.*` options, which its clients and the HTTPS listeners share. */
export async function readSsl(reader: OptionReader, files: Files): Promise<SslMaterial> {
  const { options } = SSL;
  const values = reader.read(SSL);
  reader.exclusive(options.keyStore, options.key);
  if (values.key === undefined) reader.idle([options.chain], 'without ssl.keystore.key');
  const keyStore = {
    option: values.key === undefined ? options.keyStore : options.key,
    value: values.key === undefined ? values.keyStore : `${values.key}\n${values.chain ?? ''}`,
    passwords: [options.keyStorePassword, options.keyPassword],
    files,
  };
  return {
    ca: await openStore(
      reader,
      { option: options.trustStore, passwords: [options.trustStorePassword], value: values.trustStore, files },
      (bytes) => readTrustStore(bytes, values.trustStorePassword),
    ),
    identity: await openStore(reader, keyStore, (bytes) =>
      readKeyStore(bytes, { store: values.keyStorePassword, key: values.keyPassword || undefined }),
    ),
  };
}
