import { TailraceError } from '../../errors.ts';
import { type DriverFailure, type Peer, translateError, translateOpenly } from '../driver-error.ts';
import type { GtidSet } from './gtid-set.ts';
import { formatPosition } from './position.ts';
import type { BinlogPosition } from './transaction.ts';

const ER_SOURCE_FATAL_ERROR_READING_BINLOG = 1236;
const ER_SLAVE_SAME_ID = 4052;
export const GTID_MODE_ERROR = 'BinlogGtidModeError';
/** The ways in which servers say that a position or a GTID set does not fit their binlog. Asking again would not help. */
const NO_SUCH_PLACE =
  /position [<>]|impossible position|more GTIDs|not in the (master|source)|diverged|bogus data|max_allowed_packet|truncated|event too (small|big)|crc|checksum|corrupt|magic number|decrypt/i;
const RESNAPSHOT = "reset the connector's offsets to take a new snapshot";

/** Thrown by the parsers, which do not know where they are. The decoder turns it into a `BinlogCorruptError`. */
export class MalformedEvent extends Error {}

export function corruptError(at: BinlogPosition, reason: string): TailraceError {
  return new TailraceError('BinlogCorruptError', `the event at ${formatPosition(at)} cannot be read: ${reason}.`, {
    remedy:
      'Check the file with mysqlbinlog --verify-binlog-checksum. If it is sound, check that the start position is ' +
      `that of a transaction, and restart the task; otherwise ${RESNAPSHOT}.`,
  });
}

/** `missing` names a file or a GTID range. */
export function purgedError(missing: string): TailraceError {
  return new TailraceError('BinlogPurgedError', `the server no longer has ${missing}.`, {
    remedy:
      'Set snapshot.mode=when_needed to take a new snapshot (deletes in the gap will be missed), or restore the ' +
      'binlog files.',
  });
}

/** `evidence` says how the server's binlog differs from the one that was read. */
export function resetError(evidence: string): TailraceError {
  return new TailraceError(
    'BinlogResetError',
    `the server's binlog is not the one that the offset belongs to: ${evidence}. The binlog has been reset, or the ` +
      'server has been restored from a backup or has lost the end of its binlog in a crash.',
    {
      remedy:
        `Set snapshot.mode=when_needed, or ${RESNAPSHOT}; then run "tailrace verify NAME --repair" to remove the rows ` +
        'that are gone. If you know the place in the new binlog that matches the topics, stop the connector and set ' +
        'its offset to that instead.',
    },
  );
}

export function missingTransactionsError(server: string, missing: GtidSet): TailraceError {
  const message = `server ${server} lacks transactions that were already published: ${missing}.`;
  return new TailraceError('MissingTransactionsError', message, {
    remedy:
      'Let it replicate them and restart the task, or point database.hostname at a server that has them. ' +
      'If they are lost for good, as after a restore, set snapshot.mode=when_needed or reset the offsets for a new snapshot.',
  });
}

function gtidModeError(message: string): TailraceError {
  return new TailraceError(GTID_MODE_ERROR, message, {
    recovery: 'retry',
    remedy:
      'That part of the binlog was written under another gtid_mode. Set gtid_mode to ON_PERMISSIVE or OFF_PERMISSIVE until ' +
      'the connector has caught up. If the connector has just moved to this server, or was taken over, set its offset to a ' +
      'file and position without GTIDs.',
  });
}

export function isResetError(error: unknown): error is TailraceError {
  return error instanceof TailraceError && error.name === 'BinlogResetError';
}

/** The server's binlog does not go on from the offset, so only a new snapshot can. */
export function isPositionLost(error: unknown): error is TailraceError {
  const names = [
    'BinlogPurgedError',
    'BinlogResetError',
    'BinlogPositionError',
    'MissingTransactionsError',
    'ServerChangedError',
  ];
  return error instanceof TailraceError && error.recovery === 'fail' && names.includes(error.name);
}

export function positionError(message: string): TailraceError {
  return new TailraceError('BinlogPositionError', message, {
    remedy: `Check that the position belongs to this server. Correct it, or ${RESNAPSHOT}.`,
  });
}

/** Servers give one number to nearly every end of a dump, so only the text tells the cases apart. */
export function dumpError(failure: DriverFailure, peer: Peer, serverId: number, wanted: string): Error {
  const text = (failure.message ?? '').trim();
  if (failure.errno === ER_SLAVE_SAME_ID || /with the same server_uuid/.test(text)) {
    return new TailraceError(
      'ServerIdInUseError',
      `another replica or connector has connected to ${peer.address} with server id ${serverId}, and replaced this one.`,
      { remedy: 'Give each connector and replica its own database.server.id, then restart the task.' },
    );
  }
  // MySQL 5.6 and MariaDB word a missing REPLICATION SLAVE like a wrong password.
  if (failure.errno === 1045) return translateError({ errno: 1227, message: 'reading the binlog was denied.' }, peer);
  if (failure.errno !== ER_SOURCE_FATAL_ERROR_READING_BINLOG) return translateOpenly(failure, peer);
  if (/purged|could not find (first log|next log|GTID state)|could not open log|not found/i.test(text)) {
    return purgedError(`the binlog from ${wanted} on (it says: ${text})`);
  }
  if (/binary log is not open/i.test(text)) return translateError({ errno: 1381, message: text }, peer);
  const refusal = `${peer.address} cannot send its binlog from ${wanted}: ${text}`;
  if (/anonymous transaction|GTID_MODE/i.test(text)) return gtidModeError(refusal);
  return NO_SUCH_PLACE.test(text) ? positionError(refusal) : translateError({ fatal: true, message: text }, peer);
}
