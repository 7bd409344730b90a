import type { Connection } from 'mysql2/promise';

export interface Dataset {
  /** Also the name of its database. */
  name: string;
  /** The tables whose records are counted. */
  tables: string[];
  /** Creates the tables, empty. */
  schema: string;
  /** Writes the data, and says how many records a snapshot of it and a replay of its binlog each give. */
  fill(connection: Connection, rows: number): Promise<{ snapshot: number; drain: number }>;
}

const ROWS_PER_TRANSACTION = 1000;

export const ORDERS_TABLE = `CREATE TABLE orders (
  id BIGINT PRIMARY KEY, customer_id INT, status ENUM('new', 'paid', 'shipped', 'returned'), amount DECIMAL(12, 2),
  qty SMALLINT, email VARCHAR(80), address VARCHAR(200), paid TINYINT(1), created DATETIME(6),
  updated TIMESTAMP(3) NULL, day DATE, score DOUBLE
)`;

/** One statement that inserts the orders `first` to `last`, each a function of its id. */
export function insertOrders(first: number, last: number): string {
  return `INSERT INTO orders
    WITH RECURSIVE ids (n) AS (SELECT ${first} UNION ALL SELECT n + 1 FROM ids WHERE n < ${last})
    SELECT n, n * 7919 % 100000, 1 + n % 4, n * 104729 % 10000000 / 100, 1 + n % 20,
      CONCAT('user', n * 7919 % 100000, '@example.com'),
      CONCAT(1 + n % 900, ' ', LEFT(MD5(n), 12), ' Street, Springfield ', 10000 + n % 89999), n % 2,
      TIMESTAMP'2024-01-01 00:00:00' + INTERVAL n * 1234567 MICROSECOND,
      TIMESTAMP'2024-06-01 00:00:00' + INTERVAL n * 1237000 MICROSECOND,
      DATE'2024-01-01' + INTERVAL n % 1000 DAY, SQRT(n)
    FROM ids`;
}

export const ORDERS: Dataset = {
  name: 'shop',
  tables: ['orders'],
  schema: ORDERS_TABLE,
  async fill(connection, rows) {
    for (let first = 1; first <= rows; first += ROWS_PER_TRANSACTION) {
      await connection.query(insertOrders(first, Math.min(rows, first + ROWS_PER_TRANSACTION - 1)));
    }
    return { snapshot: rows, drain: rows };
  },
};
