import { expect, test } from 'vitest';
import { ADMIN } from '../../dev/mysql-accounts.ts';
import { debeziumConfig, startDaemon, startDebezium } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { sharedKafka } from '../support/servers.ts';
import { playRestScript } from './rest-script.ts';

const PROPERTIES = {
  'exactly.once.source.support': undefined,
  'offset.flush.interval.ms': 500,
};

const each = (steps, difference) => Object.fromEntries(steps.map((step) => [step, difference]));

/** Connect sends these errors as JSON text, but does not label it as JSON. */
const unlabelled = (status) => [
  { status, body: expect.stringContaining(`"error_code":${status}`) },
  { status, type: 'application/json', body: { error_code: status, message: 'string' } },
];

const validated = (type) => ({ status: 200, body: { errors: 0, value: expect.arrayContaining([`value: ${type}`]) } });

/** The steps in which Tailrace differs on purpose, each with what Connect answers and what Tailrace does. */
const DIFFERENCES = {
  password: [{ body: ADMIN.password }, { body: '********' }],
  'create with a wrong password': [{ status: 400 }, { status: 201 }],
  'create with a control character in the name': [{ status: 201, body: { name: 'a' } }, { status: 400 }],
  'create by PUT': [
    { status: 201, location: 'WORKER/connectors/a+b%20%C3%BC%3F' },
    { status: 201, location: 'WORKER/connectors/a%2Bb%20%C3%BC%3F' },
  ],
  'unknown path': unlabelled(404),
  'wrong method': unlabelled(405),
  'create from text': unlabelled(415),
  ...each(
    [
      'validate without a class',
      'validate an unknown class',
      'create with no config',
      'create with an unknown state',
      'create with an unknown field',
      'create with broken JSON',
    ],
    [{ status: 500 }, { status: 400 }],
  ),
  ...each(
    ['plugin options', 'plugin options by a short name'],
    [{ body: { type: 'STRING', required: false } }, { body: { type: 'STRING', required: true } }],
  ),
  validate: [validated('null'), validated('string')],
  'tasks-config': [{ status: 404 }, { status: 200 }],
  'change offsets to nonsense': [{ status: 200 }, { status: 400 }],
  'changed offsets': [{ status: 200 }, { body: { offsets: [{ offset: { pos: 4, tailrace_generation: 'altered' } }] } }],
};

test('one REST script gets the same answers from Kafka Connect and from Tailrace, but for the listed differences', async () => {
  const [kafka, database, java, daemon] = await Promise.all([
    sharedKafka(),
    scratchDatabase(),
    startDebezium({ properties: PROPERTIES }),
    startDaemon({ properties: PROPERTIES, secrets: ['not-the-password'] }),
  ]);
  await database.query('CREATE TABLE items (id INT PRIMARY KEY) SELECT 1 AS id');
  const config = debeziumConfig(database, kafka);
  const theirs = await playRestScript(java, config);
  await java.kill();
  const ours = await playRestScript(daemon, config);

  for (const [step, answer] of Object.entries(theirs)) {
    if (step in DIFFERENCES) expect.soft([answer, ours[step]], step).toMatchObject(DIFFERENCES[step]);
    else expect.soft(ours[step], step).toEqual(answer);
  }
});
