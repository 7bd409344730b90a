import { describe, test } from 'vitest';
import { checkLoggedDdl } from './logged-ddl.ts';
import { openMirror } from './mirror.ts';
import { checkRandomDdl } from './random-ddl.ts';
import { SCENARIOS } from './scenarios.ts';

/** Holds the catalog equal to each server's information_schema. */
export function describeServers(servers, { seeds, count }) {
  describe.each(servers)('on %s', (server) => {
    for (const { name, statements } of SCENARIOS.filter(({ on }) => on.includes(server))) {
      test(name, async () => {
        const mirror = await openMirror(server);
        for (const sql of statements) await mirror.run(sql);
      });
    }

    test('DDL is followed as the binlog has it', () => checkLoggedDdl(server));

    test.each(seeds)('random DDL leaves the definitions equal to information_schema (seed %i)', (seed) =>
      checkRandomDdl(server, { seed, count }),
    );
  });
}
