import { WireReader } from '../kafka/network/wire.ts';

export const CONNECT_PROTOCOL_TYPE = 'connect';

/** What a Java worker and its leader told each other at the last rebalance. */
export interface ConnectMember {
  /** `host:port`, as in its status records. */
  readonly workerId: string;
  /** The connectors that it runs, or runs a task of. */
  readonly connectors: readonly string[];
  /** How far the leader had read the config topic. */
  readonly configOffset: number;
  /** The connectors of a lost worker run nowhere, while the group waits for it to come back. */
  readonly awaitsWorker: boolean;
}

function readConnectors(reader: WireReader): string[] {
  return reader.array(() => {
    const connector = reader.string();
    reader.array(() => reader.int32());
    return connector;
  });
}

/**
 * version:16 error:16 leader:string leader-url:string config-offset:64 [connector:string [task:32]]
 * and from version 1 on: the revoked connectors in the same form, delay:32
 */
function readAssignment(bytes: Buffer) {
  const reader = new WireReader(bytes);
  const version = reader.int16();
  reader.int16();
  reader.string();
  reader.string();
  const configOffset = reader.int64();
  const connectors = readConnectors(reader);
  if (version > 0) readConnectors(reader);
  return { configOffset, connectors, awaitsWorker: version > 0 && reader.int32() > 0 };
}

/**
 * The metadata is: version:16 url:string config-offset:64, and from version 1 on what the worker held when it joined,
 * as the bytes of an assignment. From that version on, the leader's assignment has only what it adds to that.
 */
export function decodeConnectMember(metadata: Buffer, assignment: Buffer): ConnectMember {
  const reader = new WireReader(metadata);
  const version = reader.int16();
  const workerId = reader.string().replace(/^\w+:\/\/|\/$/g, '');
  reader.int64();
  const held = version > 0 ? reader.bytes() : Buffer.alloc(0);
  const given = readAssignment(assignment);
  const connectors = [...(held.length > 0 ? readAssignment(held).connectors : []), ...given.connectors];
  return { ...given, workerId, connectors };
}
