import { expect } from 'vitest';
import { startChunkGate } from '../capture/gate.ts';
import { waitFor } from '../support/wait-for.ts';

export const ROWS = 30;

export const TABLES = `
  CREATE TABLE orders (id INT PRIMARY KEY, state ENUM('new', 'paid') NOT NULL DEFAULT 'new', total DECIMAL(8,2),
    code VARCHAR(9) COLLATE utf8mb4_bin, UNIQUE KEY (code), KEY (total));
  INSERT INTO orders (id) VALUES ${Array.from({ length: ROWS }, (_, n) => `(${n + 1})`)};
  CREATE TABLE parcels (name VARCHAR(9) PRIMARY KEY, sent TIMESTAMP(3) NULL DEFAULT CURRENT_TIMESTAMP(3));
  INSERT INTO parcels (name) VALUES ('a')`;

export async function stop({ rest }, connector) {
  expect((await rest.put(`${connector.path}/stop`)).status).toBeLessThan(300);
  await waitFor(async () => (await rest.status(connector.name)).connector.state === 'STOPPED', { what: 'STOPPED' });
}

/** A connector of `TABLES` that has published the first chunk of `orders`, and whose next read is held at the gate. */
export async function midSnapshot(file, database, options = {}) {
  await database.query(TABLES);
  const gate = await startChunkGate(database);
  const chunks = { 'scan.incremental.snapshot.chunk.size': 10, 'snapshot.max.threads': 1 };
  const connector = await file.capture(database, { ...gate.options, ...chunks, ...options });
  await gate.holding();
  gate.passOne();
  await connector.follow('orders').atLeast(1);
  return { connector, gate };
}
