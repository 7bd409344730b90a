import { beforeAll, describe, test } from 'vitest';
import { CASES } from '../cases/case-files.ts';
import { CaseRun, DAEMON_OPTIONS } from '../cases/case-run.ts';
import { serverWith } from '../cases/case-servers.ts';
import { daemonForFile } from '../support/connector.ts';
import { MARIADB } from '../support/servers.ts';
import { comparable } from './cases-comparison.ts';
import { Reference, startReference } from './cases-reference.ts';
import { unexplained } from './cases-verdict.ts';

const file = daemonForFile(DAEMON_OPTIONS);
let connect;

beforeAll(async () => {
  connect = await startReference();
});

async function compare(given, name, expect) {
  const run = await CaseRun.prepare(given, await serverWith(name, given.flags), file, expect);
  const options = { 'include.schema.changes': !given.options.transforms };
  const reference = new Reference(connect, run, given, options);
  try {
    await run.start(options);
    await reference.start();
    const topics = await run.finish();
    const { topics: theirTopics, trace } = await reference.finish(topics);
    const ours = { topics: comparable(topics, run.names), failed: given.steps.at(-1)?.fails !== undefined };
    const theirs = { topics: comparable(theirTopics, reference.names), trace };
    expect(unexplained(given, name, ours, theirs)).toEqual([]);
  } finally {
    await Promise.all([run.close(), reference.close()]);
  }
}

const pairs = CASES.filter((given) => !given.uncompared).flatMap((given) =>
  given.servers.filter((name, index) => index === 0 || (given.core && name === MARIADB)).map((name) => [given, name]),
);

// The servers are this file's own, since each of Debezium's connectors decodes all of a binlog.
describe.concurrent('Debezium writes the same records, but for the named differences', () => {
  for (const [given, name] of pairs) test(`on ${name}, ${given.title}`, ({ expect }) => compare(given, name, expect));
});
