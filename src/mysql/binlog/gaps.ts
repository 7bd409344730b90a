import { formatPosition } from './position.ts';
import type { RawEvent } from './raw-event.ts';
import type { BinlogPosition, Gap } from './transaction.ts';

export function incidentGap(event: RawEvent): Gap {
  return {
    cause: 'BinlogIncidentError',
    message: `the server logged an incident at ${formatPosition(event)}: it made changes that are missing from its binlog.`,
    remedy: "The server's error log has the cause.",
  };
}

export function unknownEventGap(event: RawEvent): Gap {
  return {
    cause: 'BinlogEventError',
    message: `the event at ${formatPosition(event)} has the unknown type ${event.type}, and may hold changes.`,
    remedy: 'Upgrade Tailrace, or turn off the server feature that writes it.',
  };
}

export function largeWindowGap(payload: BinlogPosition): Gap {
  return {
    cause: 'BinlogEventError',
    message: `the transaction at ${formatPosition(payload)} needs a zstd window above 32 MiB.`,
    remedy: 'Set binlog_transaction_compression_level_zstd to 20 or less.',
  };
}

export function missingPrepareGap(xid: string, commit: BinlogPosition): Gap {
  return {
    cause: 'XaPrepareMissingError',
    message:
      `XA transaction ${xid} commits at ${formatPosition(commit)}, but its rows were logged when it was ` +
      'prepared, in a binlog file that the server no longer has.',
    remedy: 'Restore that file and restart the task, if you can.',
  };
}
