import { TailraceError } from '../../errors.ts';
import { type DriverFailure, type Peer, translateError } from '../driver-error.ts';
import { formatPosition } from './position.ts';
import type { RawEvent } from './raw-event.ts';
import type { BinlogPosition } from './transaction.ts';

const ER_SOURCE_FATAL_ERROR_READING_BINLOG = 1236;
const ER_SLAVE_SAME_ID = 4052;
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

export function unknownEventError(event: RawEvent): TailraceError {
  return new TailraceError(
    'BinlogEventError',
    `the event at ${formatPosition(event)} has the unknown type ${event.type}, and may hold changes.`,
    { remedy: `Upgrade Tailrace, or turn off the server feature that writes it and ${RESNAPSHOT}.` },
  );
}

export function incidentError(event: RawEvent): TailraceError {
  return new TailraceError(
    'BinlogIncidentError',
    `the server logged an incident at ${formatPosition(event)}: it made changes that are missing from its binlog.`,
    {
      remedy:
        `The server's error log has the cause. Either ${RESNAPSHOT}, or accept the loss and move the offset to ` +
        `${event.file}:${event.nextPos}.`,
    },
  );
}

/** `missing` names a file or a GTID range. */
export function purgedError(missing: string): TailraceError {
  return new TailraceError('BinlogPurgedError', `the server no longer has ${missing}.`, {
    remedy:
      'Set snapshot.mode=when_needed to take a new snapshot (deletes in the gap will be missed), or restore the ' +
      'binlog files.',
  });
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
  if (failure.errno !== ER_SOURCE_FATAL_ERROR_READING_BINLOG) return translateError(failure, peer);
  if (/purged|could not find (first log|next log|GTID state)|could not open log|not found/i.test(text)) {
    return purgedError(`the binlog from ${wanted} on (it says: ${text})`);
  }
  if (/binary log is not open/i.test(text)) return translateError({ errno: 1381, message: text }, peer);
  if (/net_write|net_flush|failed on flush|unknown error/i.test(text)) {
    return translateError({ fatal: true, message: text }, peer);
  }
  return positionError(`${peer.address} cannot send its binlog from ${wanted}: ${text}`);
}
