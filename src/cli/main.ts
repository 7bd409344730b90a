#!/usr/bin/env node
import { Command, Option } from 'commander';
import { URL_PASSWORD } from '../config/secret-names.ts';
import { describeError, TailraceError } from '../errors.ts';
import { VERSION } from '../version.ts';
import type { ApplyOptions } from './commands/apply.ts';
import type { CheckOptions } from './commands/check.ts';
import type { SkipOptions } from './commands/skip.ts';
import type { StatusOptions } from './commands/status.ts';
import type { TailOptions } from './commands/tail.ts';
import type { VerifyOptions } from './commands/verify.ts';
import { withDatabaseOptions } from './database/options.ts';
import { EXIT_USAGE, exitCodeOf } from './exit-codes.ts';
import { readerLeft } from './stop-signal.ts';
import { paletteFor } from './terminal/palette.ts';
import { harmlessLines } from './terminal/text.ts';
import { type WorkerOptions, withWorkerOptions } from './worker-options.ts';

const TAIL_HELP = `
The password comes from the URL, else from MYSQL_PWD, else from a prompt.

Examples:
  tailrace tail mysql://root@localhost/shop
  tailrace tail mysql://root@localhost/shop --tables orders --from 15m
  tailrace tail mysql://root@localhost/shop --snapshot-only > shop.jsonl`;

/** A URL in the wrong place is quoted back, but not its password. */
const withoutPasswords = (text: string): string => text.replace(URL_PASSWORD, '$1…');

function fail(error: unknown): void {
  const text = harmlessLines(withoutPasswords(describeError(error))).replace(/^\w+:/, paletteFor(process.stderr).red);
  process.stderr.write(`${text}\n`, () => process.exit(exitCodeOf(error)));
}

// A reader that has left, as `head` does, is no failure. The commands that never end listen for it too.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (!readerLeft(error)) fail(new TailraceError('OutputError', `cannot write the output: ${error.message}`));
});
process.stderr.on('error', () => {});

// Each command's code is loaded only when it runs, so none pays for another's libraries.
const program = new Command('tailrace')
  .description("Change data capture from MySQL and MariaDB to Kafka, behind Kafka Connect's REST API")
  .version(VERSION)
  .configureOutput({ outputError: (text, write) => write(withoutPasswords(text)) })
  .addHelpText('after', '\nTo try it, with no Kafka: tailrace tail mysql://user@host:3306/database')
  .showHelpAfterError('Run with --help for usage.')
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT_USAGE));

withDatabaseOptions(program.command('tail'))
  .summary("print a database's rows, then its changes")
  .description("Prints a database's rows, then its changes: readable on a terminal, JSON lines in a pipe.")
  .argument('<url>', 'mysql://user[:password]@host[:port][/database]')
  .addOption(new Option('--snapshot-only', 'exit after the rows').conflicts('from'))
  .option('--from <place>', 'skip the rows, and start at: now, earliest, an age (15m), a time, FILE:POS or a GTID set')
  .addOption(new Option('--json', 'JSON lines, even on a terminal').conflicts('pretty'))
  .option('--pretty', 'readable lines, even in a pipe')
  .option('-q, --quiet', 'print only warnings and errors on standard error')
  .addHelpText('after', TAIL_HELP)
  .action(async (url: string, options: TailOptions) => (await import('./commands/tail.ts')).tail(url, options));

withDatabaseOptions(program.command('check'))
  .description('check that a database is ready for capture')
  .argument('<url|file>', "a mysql:// URL, or a connector's config (- is standard input)")
  .option('--worker <file>', "a worker's properties, for its config providers and defaults")
  .option('--json', 'print JSON')
  .action(async (subject: string, options: CheckOptions) =>
    (await import('./commands/check.ts')).check(subject, options),
  );

program
  .command('start')
  .description('run a worker until SIGTERM or Ctrl-C')
  .argument('[worker.properties]', "Kafka Connect's distributed-worker properties; CONNECT_* variables work too")
  .addHelpText('after', '\nWithout a file, it uses Kafka on localhost:9092 and serves REST on 127.0.0.1:8083.')
  .action(async (file: string | undefined) => (await import('./commands/start.ts')).start(file));

withWorkerOptions(program.command('apply'))
  .description('create or update connectors')
  .argument('<file...>', "connectors' configs, as JSON or properties (- is standard input)")
  .option('--name <name>', "the connector's name, in place of the file's")
  .option('--no-check', 'do not have the worker try the database first')
  .addOption(new Option('--dry-run', 'check, and change nothing').conflicts('check'))
  .action(async (files: string[], options: ApplyOptions) =>
    (await import('./commands/apply.ts')).apply(files, options),
  );

withWorkerOptions(program.command('list'))
  .description('list the connectors')
  .action(async (options: WorkerOptions) => (await import('./commands/list.ts')).list(options));

withWorkerOptions(program.command('status'))
  .description("show connectors' progress and errors")
  .argument('[connector...]', 'all of them by default')
  .option('-w, --watch', 'refresh every second, until Ctrl-C')
  .addHelpText('after', '\nExits with 1 if a connector has failed, is retrying or has no worker.')
  .action(async (names: string[], options: StatusOptions) =>
    (await import('./commands/status.ts')).status(names, options),
  );

withWorkerOptions(program.command('verify'))
  .description("compare a connector's tables with their topics, while writes go on")
  .argument('<connector>', "the connector's name")
  .option('--table <regex>', 'only the tables that match, as db.table; may be repeated', (next, all: string[] = []) => [
    ...all,
    next,
  ])
  .option('--repair', 'publish the rows that are missing or differ, and delete the extra ones')
  .option('--accept', 'end the warnings of drift of the tables that cannot be judged')
  .addHelpText('after', '\nExits with 0 if they agree or were repaired, 1 if they differ, and 2 if it cannot be told.')
  .action(async (name: string, options: VerifyOptions) => (await import('./commands/verify.ts')).verify(name, options));

withWorkerOptions(program.command('skip'))
  .summary('get a failed connector past an event that it cannot publish')
  .description('Skips what a failed connector cannot publish, marks the tables as drifted, and starts the task again.')
  .argument('<connector>', "the connector's name")
  .option('--position <position>', 'only if the task has failed at this position, as its error gives it')
  .addHelpText('after', '\nExits with 0 if the skip was accepted, and 1 if there is nothing that can be skipped.')
  .action(async (name: string, options: SkipOptions) => (await import('./commands/skip.ts')).skip(name, options));

await program.parseAsync().catch(fail);
