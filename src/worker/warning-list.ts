import type { Warning } from '../warnings.ts';

/** A warning as the REST API and the status topic hold it. */
export interface ListedWarning extends Warning {
  /** Set on the entry that stands for the warnings of its code that were left out: how many they are. */
  readonly omitted?: number | undefined;
}

const MOST_OF_A_CODE = 100;
const MOST_CHARACTERS = 2000;
/** Well below any broker's limit on a record. */
const MOST_BYTES = 256 * 1024;

const compareText = (a = '', b = ''): number => (a < b ? -1 : a > b ? 1 : 0);

/** The oldest first, and otherwise in an order that is the same on every worker. */
export function inOrder<Each extends ListedWarning>(warnings: readonly Each[]): Each[] {
  return warnings.toSorted(
    (a, b) =>
      a.since - b.since ||
      compareText(a.code, b.code) ||
      compareText(a.table, b.table) ||
      compareText(a.subject, b.subject),
  );
}

/** Keeps a list small, however many tables there are. Every code stays in it, with a count of what was left out. */
export function bounded(warnings: readonly Warning[]): ListedWarning[] {
  const byCode = new Map<string, Warning[]>();
  for (const warning of inOrder(warnings)) {
    if (!byCode.has(warning.code)) byCode.set(warning.code, []);
    byCode.get(warning.code)!.push(warning);
  }
  for (let most = MOST_OF_A_CODE; ; most >>= 1) {
    const list = [...byCode.values()].flatMap((ofCode) => [...ofCode.slice(0, most).map(cut), ...rest(ofCode, most)]);
    if (most === 0 || Buffer.byteLength(JSON.stringify(list)) <= MOST_BYTES) return list;
  }
}

function cut({ code, message, remedy, table, subject, since }: Warning): ListedWarning {
  const short = (text: string) => (text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text);
  return { code, message: short(message), remedy: short(remedy), table, subject, since };
}

function rest(ofCode: readonly Warning[], listed: number): ListedWarning[] {
  const omitted = ofCode.length - listed;
  if (omitted <= 0) return [];
  const { code, since } = ofCode.at(-1)!;
  const message = `Not listed: ${omitted.toLocaleString('en-US')} more with the code ${code}.`;
  return [{ code, message, remedy: 'They take the place of the listed ones as those are dealt with.', since, omitted }];
}
