import type { Connection } from '../connection.ts';
import { allowAnyColumnName, type ResultCommand } from '../result-names.ts';
import { BINARY_COLLATION } from '../rows/charsets.ts';
import type { ResultField } from '../rows/result-plan.ts';

// This file steps between mysql2's connection and its commands, which its typings do not describe.

interface Packet {
  readonly buffer: Buffer;
  readonly offset: number;
  readonly end: number;
}

interface Command extends ResultCommand {
  /** The connection hands each packet to this. It gives true when the command is over. */
  execute(packet: Packet | undefined, connection: unknown): boolean;
}

export interface Statement {
  execute(parameters: [], done: (error: unknown) => void): Command;
  close(): void;
}

export interface ResultListener {
  fields(fields: readonly ResultField[]): void;
  /** The driver never writes to the buffer again. */
  row(buffer: Buffer, start: number, end: number): void;
  done(error: unknown): void;
}

const ROW_HEADER = 0;
const EOF_HEADER = 0xfe;
/** A column's definition starts with its catalog, the string "def". */
const DEFINITION_START = 0x03646566;
/** It ends with collation (2 bytes), length (4), type (1), flags (2), decimals (1) and two zeros. */
const DEFINITION_TAIL = 12;

export function prepare(connection: Connection, sql: string): Promise<Statement> {
  return connection.guard(
    new Promise((resolve, reject) => {
      const endStatement = connection.beginStatement();
      const command = connection.raw.prepare(sql, (error, statement) => {
        endStatement(error);
        if (error) reject(error);
        else resolve(statement as unknown as Statement);
      }) as unknown as Command | undefined;
      // A closed connection makes no command.
      if (command === undefined) return;
      const parse = command.execute.bind(command);
      command.execute = (packet, driver) => {
        if (packet !== undefined) takeField(packet);
        return parse(packet, driver);
      };
    }),
  );
}

/** The rows go to the listener, and the driver never parses them. */
export function execute(statement: Statement, listener: ResultListener): void {
  const command: Command | undefined = statement.execute([], listener.done);
  if (command === undefined) return;
  allowAnyColumnName(command);
  const parse = command.execute.bind(command);
  let fields: ResultField[] | undefined = [];
  command.execute = (packet, driver) => {
    if (packet === undefined) return parse(packet, driver);
    const header = packet.buffer[packet.offset];
    if (fields === undefined) {
      if (header !== ROW_HEADER) return parse(packet, driver);
      listener.row(packet.buffer, packet.offset, packet.end);
      return false;
    }
    const field = takeField(packet);
    if (field !== undefined) fields.push(field);
    else if (header === EOF_HEADER) {
      listener.fields(fields);
      fields = undefined;
    }
    return parse(packet, driver);
  };
}

/** Tells the driver that the column is binary. It would decode the name in the column's own character set, or throw. */
function takeField({ buffer, offset, end }: Packet): ResultField | undefined {
  const tail = end - DEFINITION_TAIL;
  if (tail < offset + 4 || buffer.readUInt32BE(offset) !== DEFINITION_START) return undefined;
  const characterSet = buffer.readUInt16LE(tail);
  buffer.writeUInt16LE(BINARY_COLLATION, tail);
  return {
    characterSet,
    columnType: buffer[tail + 6]!,
    flags: buffer.readUInt16LE(tail + 7),
    decimals: buffer[tail + 9]!,
  };
}
