import { shellWord } from '../../warnings.ts';
import type { Skippable } from '../../worker/connector-skips.ts';
import { harmlessLines, jsonLine } from '../terminal/text.ts';
import { connectorPath, WorkerClient } from '../worker-client.ts';
import type { WorkerOptions } from '../worker-options.ts';

export interface SkipOptions extends WorkerOptions {
  readonly position?: string;
}

const TABLES_LISTED = 10;

export async function skip(name: string, options: SkipOptions): Promise<void> {
  const client = await WorkerClient.open(options);
  const path = `/tailrace${connectorPath(name)}/skip`;
  const { body } = await client.send<Skippable>('POST', path, { position: options.position });
  process.stdout.write(options.json ? jsonLine(body) : `${harmlessLines(account(name, body))}\n`);
}

function account(name: string, { position, cause, message, tables }: Skippable): string {
  const more = tables.length > TABLES_LISTED ? ` and ${tables.length - TABLES_LISTED} more` : '';
  return [
    `${name} skips ${position}, and starts again.`,
    `${cause}: ${message}`,
    `Marked as drifted: ${tables.slice(0, TABLES_LISTED).join(', ') || 'no table'}${more}.`,
    `To put the topics right, run "tailrace verify ${shellWord(name)} --repair".`,
  ].join('\n');
}
