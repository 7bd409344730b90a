#!/usr/bin/env node
import { Command } from 'commander';
import { describeError } from '../errors.ts';
import { VERSION } from '../version.ts';
import { EXIT_USAGE, exitCodeOf } from './exit-codes.ts';

// Each command's code is loaded only when it runs, so none pays for another's libraries.
const program = new Command('tailrace')
  .description("Change data capture from MySQL and MariaDB to Kafka, behind Kafka Connect's REST API")
  .version(VERSION)
  .showHelpAfterError('Run with --help for usage.')
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT_USAGE));

program
  .command('start')
  .description('run a worker until SIGTERM or Ctrl-C')
  .argument('[worker.properties]', "Kafka Connect's distributed-worker properties; CONNECT_* variables work too")
  .addHelpText('after', '\nWithout a file, it uses Kafka on localhost:9092 and serves REST on 127.0.0.1:8083.')
  .action(async (file: string | undefined) => (await import('./commands/start.ts')).start(file));

try {
  await program.parseAsync();
} catch (error) {
  process.stderr.write(`${describeError(error)}\n`, () => process.exit(exitCodeOf(error)));
}
