import { describe, test } from 'vitest';
import { daemonForFile } from '../support/connector.ts';
import { MYSQL_NAMES } from '../support/servers.ts';
import { CASES } from './case-files.ts';
import { CaseRun, DAEMON_OPTIONS } from './case-run.ts';
import { serverWith } from './case-servers.ts';

/** Declares a test for each case on each of its servers that `selects` takes. */
export function testCases(selects) {
  const file = daemonForFile(DAEMON_OPTIONS);
  const casesOn = (name) => CASES.filter((it) => it.servers.includes(name) && selects(it, name));
  const servers = MYSQL_NAMES.filter((name) => casesOn(name).length > 0);
  describe.concurrent.each(servers)('on %s', (name) => {
    for (const given of casesOn(name)) {
      test(given.title, async ({ expect }) => {
        const run = await CaseRun.prepare(
          given,
          given.flags ? await serverWith(name, given.flags) : name,
          file,
          expect,
        );
        try {
          await run.start();
          await run.finish();
        } finally {
          await run.close();
        }
      });
    }
  });
}
