import { expect, test } from 'vitest';
import { createBag, stirBag } from '../sources/keyless-cases.ts';
import { createConnector } from '../support/connector.ts';
import { SHORT_SESSION, startDaemon, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { sharedKafka } from '../support/servers.ts';
import { readTopic } from '../support/topics.ts';
import { expectReplayed } from '../verify/multiset.ts';
import { behindTheBinlog, startVerification, verificationWhere, verify } from '../verify/verifying.ts';

test.each(['enabled', 'disabled'])(
  'a repair of a table without a key is killed under writes, and the next ends it, with exactly-once %s',
  async (exactlyOnce) => {
    const properties = { ...SHORT_SESSION, 'exactly.once.source.support': exactlyOnce };
    const [kafka, database, daemon] = await Promise.all([
      sharedKafka(),
      scratchDatabase(),
      startDaemon({ properties }),
    ]);
    const bag = await createBag(database, 'bag', 200);
    const connector = await createConnector(daemon, kafka, database, { 'snapshot.max.rows.per.second': 300 });
    await connector.streaming();
    await behindTheBinlog(database, `INSERT INTO bag VALUES ${new Array(900).fill('(99, 9)')}`);
    await behindTheBinlog(database, 'DELETE FROM bag WHERE grp < 5');
    const stop = await stirBag(bag);
    const topic = connector.follow('bag');
    const repairsIn = (records) => records.filter(({ value }) => value?.after?.grp === 99).length;
    await startVerification(daemon, connector, { repair: true });
    await verificationWhere(daemon, connector, ({ tables }) => tables[0].repaired > 0);
    await topic.until(repairsIn);
    await daemon.kill();
    expect(repairsIn(await readTopic(kafka, topicOf(database, 'bag')))).toBeLessThan(900);

    await daemon.start();
    await connector.streaming();
    expect((await verify(daemon, connector, { repair: true })).tables[0]).toMatchObject({
      verdict: 'repaired',
      doubled: 0,
    });
    await stop();
    await expectReplayed(kafka, database);
  },
);
