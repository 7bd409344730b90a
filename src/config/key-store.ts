import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { decodeText } from './input/text.ts';
import { BadValue } from './options/option.ts';

/** A client's or a server's own certificate, its chain and its key, as PEM. */
export interface Identity {
  readonly cert: string;
  readonly key: string;
}

export interface StorePasswords {
  readonly store: string | undefined;
  /** Left out, the key has the store's password. */
  readonly key?: string | undefined;
}

interface Contents {
  readonly certificates: readonly X509Certificate[];
  /** Decrypted only when asked for: a trust store's keys do not matter. */
  keys(): KeyObject[];
}

const JKS_MAGIC = 'feedfeed';
const JCEKS_MAGIC = 'cececece';
const DER_SEQUENCE = 0x30;
/** Around its blocks a PEM file may have any text, in any code page. */
const PEM_COMMENT = /[^\w+/= -]/;

function readPem(text: string, passphrase: string | undefined): Contents {
  // In a properties file, continuation lines leave spaces where the line breaks were.
  const blocks = [...text.matchAll(/-----BEGIN ([A-Z0-9 ]{1,40})-----((?:[^-]|-(?!----))*)-----END \1-----/g)].map(
    ([whole, label = '', body = '']) => {
      const lines = body.replace(/\s/g, '').replace(/.{1,64}/g, '$&\n');
      return { label, pem: body.includes(':') ? whole : `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n` };
    },
  );
  return {
    certificates: blocks.filter(({ label }) => label === 'CERTIFICATE').map(({ pem }) => new X509Certificate(pem)),
    keys: () =>
      blocks
        .filter(({ label }) => label.endsWith('PRIVATE KEY'))
        .map(({ pem }) => createPrivateKey({ key: pem, passphrase: passphrase ?? '' })),
  };
}

async function readJks(bytes: Buffer, passwords: StorePasswords): Promise<Contents> {
  const jks = (await import('jks-js')).default;
  const entries = jks.parseJks(bytes, passwords.store ?? '');
  const password = passwords.key ?? passwords.store ?? '';
  return {
    certificates: entries
      .flatMap((entry) => ('chain' in entry ? entry.chain : [entry.cert]))
      .map(({ value }) => new X509Certificate(value)),
    keys: () =>
      entries.flatMap((entry) =>
        'chain' in entry ? [createPrivateKey(jks.decrypt(entry.protectedPrivateKey, password))] : [],
      ),
  };
}

async function readPkcs12(bytes: Buffer, password: string): Promise<Contents> {
  const { asn1, pkcs12, pki } = (await import('node-forge')).default;
  const store = pkcs12.pkcs12FromAsn1(asn1.fromDer(bytes.toString('binary')), password);
  const bags = store.safeContents.flatMap((contents) => contents.safeBags);
  const der = (value: Parameters<typeof asn1.toDer>[0]) => Buffer.from(asn1.toDer(value).getBytes(), 'binary');
  // forge understands only RSA, and leaves any other key or certificate as ASN.1.
  return {
    certificates: bags
      .filter((bag) => bag.type === pki.oids.certBag)
      .map((bag) => new X509Certificate(der(bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1))),
    keys: () =>
      bags
        .filter((bag) => bag.type === pki.oids.pkcs8ShroudedKeyBag || bag.type === pki.oids.keyBag)
        .map((bag) =>
          createPrivateKey(
            bag.key ? pki.privateKeyToPem(bag.key) : { key: der(bag.asn1), format: 'der', type: 'pkcs8' },
          ),
        ),
  };
}

function readDerCertificate(bytes: Buffer): Contents | undefined {
  try {
    return { certificates: [new X509Certificate(bytes)], keys: () => [] };
  } catch {
    return undefined;
  }
}

/** The content says which format it is, as it does in Java. */
async function readStore(bytes: Buffer, passwords: StorePasswords): Promise<Contents> {
  const magic = bytes.toString('hex', 0, 4);
  if (magic === JCEKS_MAGIC) {
    throw new BadValue('is a JCEKS store', 'Convert it: keytool -importkeystore -deststoretype PKCS12.');
  }
  try {
    if (magic === JKS_MAGIC) return await readJks(bytes, passwords);
    if (bytes[0] !== DER_SEQUENCE) return readPem(decodeText(bytes, PEM_COMMENT), passwords.key ?? passwords.store);
    return readDerCertificate(bytes) ?? (await readPkcs12(bytes, passwords.store ?? ''));
  } catch {
    throw new BadValue(
      'cannot be opened',
      'Check its password (for PKCS12 it must be ASCII), and that it is a whole PEM, PKCS12 or JKS store.',
    );
  }
}

/** Every certificate of a PEM, PKCS12 or JKS store, as PEM. Throws `BadValue`. */
export async function readTrustStore(bytes: Buffer, password: string | undefined): Promise<string[]> {
  const { certificates } = await readStore(bytes, { store: password });
  if (certificates.length === 0)
    throw new BadValue('holds no certificate', 'Use a PEM, PKCS12 or JKS store with the CA in it.');
  return [...new Set(certificates.map(String))];
}

function chainOf(leaf: X509Certificate, certificates: readonly X509Certificate[]): X509Certificate[] {
  const chain = [leaf];
  for (;;) {
    const issuer = certificates.find(
      (each) => chain.at(-1)!.checkIssued(each) && !chain.some((link) => link.raw.equals(each.raw)),
    );
    if (issuer === undefined) return chain;
    chain.push(issuer);
  }
}

/** The first key of a store that has a certificate, with its chain. Throws `BadValue`. */
export async function readKeyStore(bytes: Buffer, passwords: StorePasswords): Promise<Identity> {
  const contents = await readStore(bytes, passwords);
  let keys: KeyObject[];
  try {
    keys = contents.keys();
  } catch {
    throw new BadValue('holds a key that cannot be decrypted', "Check the key's password.");
  }
  for (const key of keys) {
    const leaf = contents.certificates.find((certificate) => certificate.checkPrivateKey(key));
    if (leaf === undefined) continue;
    return {
      cert: chainOf(leaf, contents.certificates).join(''),
      key: String(key.export({ format: 'pem', type: 'pkcs8' })),
    };
  }
  throw new BadValue('holds no private key with its certificate', 'Put both in one PEM, PKCS12 or JKS store.');
}
