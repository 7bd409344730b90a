import { type Command, Option } from 'commander';

export interface WorkerOptions {
  readonly url: string;
  readonly user?: string;
  readonly token?: string;
  readonly cacert?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly json?: boolean;
}

/** The options of every command that talks to a worker. */
export function withWorkerOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--url <url>', "any worker's REST address").env('TAILRACE_URL').default('http://localhost:8083'),
    )
    .addOption(
      new Option('-u, --user <name[:password]>', 'basic auth; asks for a missing password').env('TAILRACE_USER'),
    )
    .addOption(new Option('--token <token>', 'bearer auth').env('TAILRACE_TOKEN'))
    .option('--cacert <file>', "the authority that signed the worker's certificate, as PEM")
    .option('--cert <file>', 'a client certificate, as PEM')
    .option('--key <file>', "its key, unless it is in the certificate's file")
    .option('--json', 'print JSON');
}
