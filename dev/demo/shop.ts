import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, createConnection } from 'mysql2/promise';
import type { MysqlAddress } from '../mysql.ts';

export const SHOP_TABLES = ['customers', 'products', 'orders'];

const PLACE_ORDER = `INSERT INTO orders (customer_id, sku)
  SELECT customers.id, products.sku FROM customers, products ORDER BY RAND() LIMIT 1`;

const TRADE = [
  PLACE_ORDER,
  "UPDATE orders SET status = 'shipped' WHERE status = 'placed' ORDER BY id LIMIT 1",
  PLACE_ORDER,
  "DELETE FROM orders WHERE status = 'placed' ORDER BY id DESC LIMIT 1",
  'UPDATE products SET price = price + 0.05 ORDER BY RAND() LIMIT 1',
];

export async function openShop({ host, port, admin }: MysqlAddress): Promise<Connection> {
  const connection = await createConnection({ host, port, ...admin, multipleStatements: true });
  await connection.query(await readFile(new URL('shop.sql', import.meta.url), 'utf8'));
  return connection;
}

export async function keepTrading(shop: Connection, pauseMs: number, until: AbortSignal): Promise<void> {
  for (let step = 0; !until.aborted; step++) {
    await shop.query(TRADE[step % TRADE.length]!);
    await sleep(pauseMs);
  }
}
