import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';

/** A proxy to MySQL that holds each chunk's read between its claim and its read view, until the test lets it pass. */
export async function startChunkGate(database) {
  const proxy = await startProxy(database.server);
  const held = [];
  let open = false;
  proxy.inspect = (bytes, from, link) => {
    if (open || from !== 'client' || !bytes.includes('WITH CONSISTENT SNAPSHOT')) return true;
    held.push(() => link.server.write(bytes));
    return false;
  };
  return {
    options: { 'database.port': proxy.port, 'database.ssl.mode': 'disabled', 'database.allowPublicKeyRetrieval': true },
    /** Waits until so many reads are held. */
    holding: (count = 1) => waitFor(() => held.length >= count, { what: `${count} held reads` }),
    passOne: () => held.shift()(),
    open() {
      open = true;
      for (const pass of held.splice(0)) pass();
    },
  };
}
