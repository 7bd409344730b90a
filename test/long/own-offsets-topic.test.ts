import kafkajs from 'kafkajs';
import { expect, test } from 'vitest';
import { startKafka } from '../../dev/kafka.ts';
import { administer } from '../kafka/clients.ts';
import { stop } from '../state/mid-snapshot.ts';
import { cleanUp } from '../support/cleanup.ts';
import { createConnector } from '../support/connector.ts';
import { startDaemon } from '../support/daemon.ts';
import { waitFor } from '../support/wait-for.ts';
import { warningsOf } from '../support/warnings.ts';
import { smallDatabase } from '../verify/verifying.ts';

const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = kafkajs;

test("a connector that may write its own offsets topic but not the worker's keeps running, and says what that costs", async () => {
  const kafka = await startKafka({
    properties: {
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'allow.everyone.if.no.acl.found': 'true',
    },
  });
  cleanUp(kafka.remove);
  const [daemon, database] = await Promise.all([startDaemon({ kafka }), smallDatabase()]);
  const rule = {
    resourceType: AclResourceTypes.TOPIC,
    resourceName: daemon.properties['offset.storage.topic'],
    resourcePatternType: ResourcePatternTypes.LITERAL,
    principal: 'User:*',
    host: '*',
  };
  const acl = [
    { ...rule, operation: AclOperationTypes.ALL, permissionType: AclPermissionTypes.ALLOW },
    { ...rule, operation: AclOperationTypes.WRITE, permissionType: AclPermissionTypes.DENY },
  ];
  await administer(kafka, async (admin) => {
    await admin.createAcls({ acl });
    await waitFor(async () => (await admin.describeAcls(acl[1])).resources.length > 0);
  });

  const connector = await createConnector(daemon, kafka, database, { 'offsets.storage.topic': 'own-offsets' });
  const topic = connector.follow('t');
  await topic.atLeast(3);
  await warningsOf(daemon, connector.name).standing('offsets-not-copied');

  await stop(daemon, connector);
  const { offsets } = (await daemon.rest.get(`${connector.path}/offsets`)).body;
  expect((await daemon.rest.patch(`${connector.path}/offsets`, { offsets })).status).toBe(200);
  await database.query(`INSERT INTO t VALUES (4, 'd')`);
  await daemon.rest.put(`${connector.path}/resume`);
  expect((await topic.atLeast(4)).map(({ value }) => `${value.op}${value.after.id}`)).toEqual(['r1', 'r2', 'r3', 'c4']);
});
