import { ByteCursor } from './byte-cursor.ts';
import type { RawEvent } from './raw-event.ts';
import type { XaStep } from './transaction.ts';

export type Control =
  | { readonly kind: 'begin' | 'commit' | 'rollback' | 'nothing' }
  | { readonly kind: 'savepoint' | 'rollback-to'; readonly name: string }
  | { readonly kind: 'xa-outcome'; readonly xa: XaStep };

const LONGEST_CONTROL = 1024;
const SAVEPOINT = /^(SAVEPOINT|ROLLBACK TO(?: SAVEPOINT(?= ))?) (.+)$/is;
const XA_OUTCOME = /^XA (COMMIT|ROLLBACK) X'([0-9a-f]*)',X'([0-9a-f]*)',(-?\d+)/i;

/** The server writes these statements itself, in UTF-8 and in one spelling, whatever the client sent. */
export function readControl(text: Buffer, namesHeedAccents: boolean): Control | undefined {
  if (text.length > LONGEST_CONTROL) return undefined;
  const sql = text.toString();
  if (sql === 'BEGIN' || sql.startsWith('XA START ')) return { kind: 'begin' };
  if (sql === 'COMMIT') return { kind: 'commit' };
  if (sql === 'ROLLBACK') return { kind: 'rollback' };
  if (sql.startsWith('XA END ') || sql.startsWith('RELEASE SAVEPOINT ')) return { kind: 'nothing' };
  const savepoint = SAVEPOINT.exec(sql);
  if (savepoint !== null) {
    const name = savepointName(savepoint[2]!, namesHeedAccents);
    return { kind: /^s/i.test(sql) ? 'savepoint' : 'rollback-to', name };
  }
  const [, verb, global, branch, format] = XA_OUTCOME.exec(sql) ?? [];
  if (verb === undefined) return undefined;
  const step = verb.toUpperCase() === 'COMMIT' ? 'commit' : 'rollback';
  return {
    kind: 'xa-outcome',
    xa: { step, xid: formatXid(global!, branch!, Number(BigInt.asUintN(32, BigInt(format!)))) },
  };
}

//  | one phase 1 | format id 4 | global length 4 | branch length 4 | global | branch |
/** Gives nothing for XA COMMIT … ONE PHASE, which MySQL logs as a prepare and which is an ordinary commit. */
export function readXaPrepare(event: RawEvent): XaStep | undefined {
  const cursor = new ByteCursor(event);
  if (cursor.uint(1) !== 0) return undefined;
  const format = cursor.uint(4);
  const globalLength = cursor.uint(4);
  const branchLength = cursor.uint(4);
  return {
    step: 'prepare',
    xid: formatXid(cursor.text(globalLength, 'hex'), cursor.text(branchLength, 'hex'), format),
  };
}

export function formatXid(global: string, branch: string, format: number): string {
  return `X'${global.toLowerCase()}',X'${branch.toLowerCase()}',${format}`;
}

/** Quoted as the session's settings have it, and compared without regard to case or, on most servers, accents. */
function savepointName(spelt: string, heedsAccents: boolean): string {
  const quote = spelt[0]!;
  const name = quote === '`' || quote === '"' ? spelt.slice(1, -1).replaceAll(quote + quote, quote) : spelt;
  if (heedsAccents) return name.toLowerCase();
  return name
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '')
    .toUpperCase();
}
