import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, createConnection } from 'mysql2/promise';
import type { MysqlAddress } from '../mysql.ts';
import { adminOptions } from '../mysql-accounts.ts';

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

/** Once, after so many steps of trade, the shop changes its schema. */
const STEPS_BEFORE_DDL = 20;
const DDL = 'ALTER TABLE orders ADD COLUMN note VARCHAR(200)';

/** Spreads the snapshot of the shop's history over a few minutes, so that it can be watched. */
export const SLOW_SNAPSHOT = {
  'snapshot.max.rows.per.second': '1000',
  'scan.incremental.snapshot.chunk.size': '1000',
};

const script = (file: string): Promise<string> => readFile(new URL(file, import.meta.url), 'utf8');

/** The history is two large tables that never change. */
export async function openShop(mysql: MysqlAddress, withHistory: boolean): Promise<Connection> {
  const connection = await createConnection({ ...adminOptions(mysql), multipleStatements: true });
  await connection.query(await script('shop.sql'));
  if (withHistory) await connection.query(await script('history.sql'));
  return connection;
}

export async function keepTrading(shop: Connection, pauseMs: number, until: AbortSignal): Promise<void> {
  for (let step = 0; !until.aborted; step++) {
    await shop.query(TRADE[step % TRADE.length]!);
    if (step === STEPS_BEFORE_DDL) await shop.query(DDL);
    await sleep(pauseMs);
  }
}
