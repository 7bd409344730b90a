import type { Connection } from 'mysql2/promise';

/** `rows` counts the rows of the tables, or for a dataset that is only drained, the changes in its binlog. */
export interface Dataset {
  /** Creates the tables, empty. */
  schema(rows: number): string;
  /** The tables whose records are counted. */
  tables(rows: number): string[];
  fill(connection: Connection, rows: number): Promise<void>;
  /** If not one a row. */
  records?(rows: number): number;
}

const ROWS_PER_TRANSACTION = 1000;
const WIDE_ROWS_PER_TRANSACTION = 100;
export const ROWS_PER_SMALL_TABLE = 50;
const UNCAPTURED_PER_CAPTURED = 99;

export function ordersTable(name = 'orders', keyType = 'BIGINT'): string {
  return `CREATE TABLE ${name} (
    id ${keyType} PRIMARY KEY, customer_id INT, status ENUM('new', 'paid', 'shipped', 'returned'), amount DECIMAL(12, 2),
    qty SMALLINT, email VARCHAR(80), address VARCHAR(200), paid TINYINT(1), created DATETIME(6),
    updated TIMESTAMP(3) NULL, day DATE, score DOUBLE
  )`;
}

/** All but the key, as functions of `n`. */
const ORDER_VALUES = `n * 7919 % 100000, 1 + n % 4, n * 104729 % 10000000 / 100, 1 + n % 20,
  CONCAT('user', n * 7919 % 100000, '@example.com'),
  CONCAT(1 + n % 900, ' ', LEFT(MD5(n), 12), ' Street, Springfield ', 10000 + n % 89999), n % 2,
  TIMESTAMP'2024-01-01 00:00:00' + INTERVAL n * 1234567 MICROSECOND,
  TIMESTAMP'2024-06-01 00:00:00' + INTERVAL n * 1237000 MICROSECOND,
  DATE'2024-01-01' + INTERVAL n % 1000 DAY, SQRT(n)`;

function insertSeries(table: string, values: string, first: number, last: number): string {
  return `INSERT INTO ${table}
    WITH RECURSIVE ids (n) AS (SELECT ${first} UNION ALL SELECT n + 1 FROM ids WHERE n < ${last})
    SELECT ${values} FROM ids`;
}

/** One statement that inserts the orders `first` to `last`. */
export function insertOrders(first: number, last: number, table = 'orders'): string {
  return insertSeries(table, `n, ${ORDER_VALUES}`, first, last);
}

function inSteps(step: number, statement: (first: number, last: number) => string): Dataset['fill'] {
  return async (connection, rows) => {
    for (let first = 1; first <= rows; first += step) {
      await connection.query(statement(first, Math.min(rows, first + step - 1)));
    }
  };
}

export const ORDERS: Dataset = {
  schema: () => ordersTable(),
  tables: () => ['orders'],
  fill: inSteps(ROWS_PER_TRANSACTION, insertOrders),
};

export const TEXT_KEYS: Dataset = {
  ...ORDERS,
  schema: () => ordersTable('orders', 'VARCHAR(40) COLLATE utf8mb4_0900_ai_ci'),
  fill: inSteps(ROWS_PER_TRANSACTION, (first, last) =>
    insertSeries('orders', `CONCAT(ELT(1 + n % 4, 'a', 'Á', 'é', 'E'), MD5(n)), ${ORDER_VALUES}`, first, last),
  ),
};

/** Each order is inserted, updated and deleted, and each change is its own transaction. */
export const CHURN: Dataset = {
  ...ORDERS,
  schema: () => `${ordersTable()};
    CREATE PROCEDURE churn (changes BIGINT) BEGIN
      DECLARE step, n BIGINT DEFAULT 0;
      WHILE step < changes DO
        SET n = 1 + step DIV 3;
        CASE step % 3
          WHEN 0 THEN INSERT INTO orders VALUES (n, ${ORDER_VALUES});
          WHEN 1 THEN UPDATE orders SET qty = qty + 1 WHERE id = n;
          ELSE DELETE FROM orders WHERE id = n;
        END CASE;
        SET step = step + 1;
      END WHILE;
    END`,
  async fill(connection, changes) {
    await connection.query('CALL churn(?)', [changes]);
  },
  // A delete also gives a tombstone.
  records: (changes) => changes + Math.floor(changes / 3),
};

const LINE_ITEM = `JSON_OBJECT('sku', MD5(n), 'qty', n % 20, 'price', n / 4e0, 'gift', n % 2 = 0, 'tags', JSON_ARRAY('a', 'b'))`;
const WIDE_VALUES = `n, CONCAT('Document ', n), JSON_OBJECT('id', n, 'lines', JSON_ARRAY(${Array(20).fill(LINE_ITEM)})),
  REPEAT(CONCAT('Some "quoted" words, a café, and ', MD5(n), '.\\n'), 30), REPEAT(UNHEX(SHA2(n, 512)), 64)`;

/** About 2 KB of JSON, 2 KB of text and a 4 KB blob. */
export const WIDE: Dataset = {
  schema: () => 'CREATE TABLE documents (id BIGINT PRIMARY KEY, title VARCHAR(80), body JSON, notes TEXT, scan BLOB)',
  tables: () => ['documents'],
  fill: inSteps(WIDE_ROWS_PER_TRANSACTION, (first, last) => insertSeries('documents', WIDE_VALUES, first, last)),
};

const smallTableOf = (row: number): string => `t${Math.floor((row - 1) / ROWS_PER_SMALL_TABLE)}`;
const smallTables = (rows: number): string[] =>
  Array.from({ length: Math.ceil(rows / ROWS_PER_SMALL_TABLE) }, (_, index) => `t${index}`);

export const SMALL_TABLES: Dataset = {
  schema: (rows) =>
    smallTables(rows)
      .map((name) => ordersTable(name))
      .join(';'),
  tables: smallTables,
  fill: inSteps(ROWS_PER_SMALL_TABLE, (first, last) => insertOrders(first, last, smallTableOf(first))),
};

/** Every hundredth row goes to `orders`, and the rest to `ignored`. */
export const MOSTLY_IGNORED: Dataset = {
  ...ORDERS,
  schema: () => `${ordersTable()}; ${ordersTable('ignored')}`,
  fill: inSteps(ROWS_PER_TRANSACTION, (first, last) => {
    const ignoredTo = last - Math.ceil((last - first + 1) / (UNCAPTURED_PER_CAPTURED + 1));
    const captured = insertOrders(ignoredTo + 1, last);
    return ignoredTo < first ? captured : `${insertOrders(first, ignoredTo, 'ignored')}; ${captured}`;
  }),
  records: (rows) => Math.ceil(rows / (UNCAPTURED_PER_CAPTURED + 1)),
};
