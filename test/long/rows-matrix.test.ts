import { describe, test } from 'vitest';
import { allTypes, keyTypes } from '../rows/arbitrary-values.ts';
import {
  charsetNames,
  expectCharsetsToAgree,
  expectKeysToFollowServer,
  expectRangeScans,
  expectValuesToAgree,
} from '../rows/properties.ts';
import { openSource } from '../rows/source.ts';

describe.each(['mysql-8.0', 'mysql-5.7', 'mysql-5.6', 'mariadb-11.4', 'mariadb-10.11'])('on %s', (name) => {
  test('random values of every type agree between the snapshot, the binlog and the server', async () => {
    const source = await openSource(name);
    await expectValuesToAgree(source, allTypes(source.traits), { seed: 2, rows: 200 });
  });

  test('every character of every character set is converted as the server converts it', async () => {
    const source = await openSource(name);
    await expectCharsetsToAgree(source, await charsetNames(source));
  });

  test('keys of every type are split and compared in the order of the server', async () => {
    const source = await openSource(name);
    await expectKeysToFollowServer(source, keyTypes(source.traits), { seed: 2, values: 16 });
  });

  test('a chunk of a composite key is a range scan of about its own size', async () => {
    await expectRangeScans(await openSource(name));
  });
});
