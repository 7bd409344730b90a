import { waitFor } from '../../support/wait-for.ts';
import { binlogEnd } from '../database-pair.ts';
import { demote, getsWrites } from '../faults/database.ts';
import { happens } from '../faults/fault.ts';
import { LOSS_WARNINGS, SILENCE_LIMIT_MS } from '../loudness.ts';

const NOT_LOGGING = /^ServerSetupError: .*log_(replica|slave)_updates/s;
/** MySQL counts what it applied without logging as purged. */
const PURGED = /^BinlogPurgedError:/;

/** The setting is read only at the start. */
async function restartWithoutLogging({ database, connectors }) {
  await database.inTurn(async (primary) => {
    primary.flags.push('--log-slave-updates=OFF');
    await primary.kill();
    await primary.start();
  });
  // After a failover, a connector may still be on its old connections to the other server.
  database.proxy.cut();
  const { file } = await binlogEnd(database.primary);
  const areBack = () => connectors.every(({ samples }) => samples.at(-1).offset?.file === file);
  await waitFor(areBack, { what: 'the connectors to stream from the restarted server' });
}

/**
 * Demotes a server that does not log what it replicates, so the changes reach its tables and never its binlog. The
 * operator promotes it again once every connector has said so, or when they have had their minute.
 */
export async function demoteWithoutLogging(scene) {
  const { database, connectors } = scene;
  await restartWithoutLogging(scene);
  const refusals = connectors.map(({ operator }) => operator.allowFailure(NOT_LOGGING));
  for (const { operator, whenNeeded, repairs } of connectors) {
    if (!whenNeeded) operator.allowFailure(PURGED).remedy = repairs ? operator.setWhenNeeded : undefined;
  }

  const demoted = database.primary;
  const survived = await demote(scene);
  const end = await binlogEnd(demoted);
  const unlogged = (await getsWrites(demoted, connectors)) && (await binlogEnd(demoted)).pos === end.pos;
  const saysSo = ({ state, warnings }) => state === 'FAILED' || warnings.some(({ code }) => code in LOSS_WARNINGS);
  await happens(() => connectors.every(({ samples }) => saysSo(samples.at(-1))), SILENCE_LIMIT_MS, 200);

  await database.swapRoles();
  for (const [n, { operator }] of connectors.entries()) refusals[n].remedy = operator.restart;
  return survived && unlogged;
}
