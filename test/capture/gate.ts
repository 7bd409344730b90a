import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';

/** Lets a proxy read the statements. */
export const IN_THE_CLEAR = { 'database.ssl.mode': 'disabled', 'database.allowPublicKeyRetrieval': true };

/** A proxy to MySQL that holds each chunk's read between its claim and its read view, until the test lets it pass. */
export async function startChunkGate(database, { open = false } = {}) {
  const proxy = await startProxy(database.server);
  const held = [];
  // On MariaDB a read opens views until one shows all that was logged. It has passed once it names its table.
  const passing = new Set();
  proxy.inspect = (bytes, from, link) => {
    if (from !== 'client') return true;
    if (bytes.includes(database.name)) passing.delete(link);
    if (open || passing.has(link) || !bytes.includes('WITH CONSISTENT SNAPSHOT')) return true;
    held.push(() => {
      passing.add(link);
      link.server.write(bytes);
    });
    return false;
  };
  return {
    options: { ...IN_THE_CLEAR, 'database.port': proxy.port },
    /** Waits until so many reads are held. */
    holding: (count = 1) => waitFor(() => held.length >= count, { what: `${count} held reads` }),
    passOne: () => held.shift()(),
    open() {
      open = true;
      for (const pass of held.splice(0)) pass();
    },
    close() {
      open = false;
    },
  };
}
