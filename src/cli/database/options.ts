import type { Command } from 'commander';

export interface DatabaseOptions {
  readonly tables?: readonly string[];
  readonly askPassword?: boolean;
  readonly sslMode?: string;
  readonly sslCa?: string;
  readonly sslKeystore?: string;
  readonly getServerPublicKey?: boolean;
  readonly json?: boolean;
}

/** The options that go with a `mysql://` URL. Those of the login have the names that the `mysql` client gives them. */
export function withDatabaseOptions(command: Command): Command {
  const collect = (list: string, earlier: readonly string[] = []): string[] => [...earlier, list];
  return command
    .option('-t, --tables <list>', 'only these tables: names or regexes, with commas between', collect)
    .option('-p, --ask-password', 'ask for the password, or read it from standard input')
    .option('--ssl-mode <mode>', 'disabled, preferred (the default), required, verify_ca or verify_identity')
    .option('--ssl-ca <file>', 'the authorities to trust; implies verify_ca')
    .option('--ssl-keystore <file>', "the client's key and certificate, as PEM")
    .option('--get-server-public-key', 'allow a SHA-2 login without TLS');
}
