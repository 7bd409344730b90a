import { randomInt } from 'node:crypto';
import { createServer, type Server } from 'node:net';

export const LOOPBACK = '127.0.0.1';

// Below the kernel's ephemeral range, or an outgoing connection could take the port while its server is down.
const FIRST_PORT = 10_000;
const BLOCKS = 440;
const BLOCK_PORTS = 50;

const reserved: number[] = [];

function listenOn(port: number): Promise<Server | undefined> {
  return new Promise((resolve) => {
    const listener = createServer((socket) => socket.destroy()).once('error', () => resolve(undefined));
    listener.listen(port, LOOPBACK, () => resolve(listener));
  });
}

export async function isFree(port: number): Promise<boolean> {
  const probe = await listenOn(port);
  return probe !== undefined && new Promise((resolve) => probe.close(() => resolve(true)));
}

/** A block belongs to the process that listens on its first port, which the kernel frees when that process ends. */
async function reserveBlock(): Promise<void> {
  const first = FIRST_PORT + randomInt(BLOCKS) * BLOCK_PORTS;
  const claim = await listenOn(first);
  if (claim === undefined) return;
  claim.unref();
  for (let port = first + 1; port < first + BLOCK_PORTS; port++) reserved.push(port);
}

/** A port that no other caller gets, in any process, however long it stays unused. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = reserved.shift();
    if (port === undefined) await reserveBlock();
    else if (await isFree(port)) return port;
  }
}
