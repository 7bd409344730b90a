name: DDL is read under its own sql_mode
before: CREATE TABLE t (id INT PRIMARY KEY)
steps:
  - SET sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES'
  - ALTER TABLE "t" ADD "x" INT, ADD "e" ENUM('a\', 'b')
  - INSERT INTO t VALUES (1, 2, 1)
records:
  t: [c: { id: 1, x: 2, e: a\ }]
differences:
  server-ddl: task|count|source\.table|tableChanges
---
name: names follow the server's case rule, and a column may change in case alone
servers: [mariadb, mysql-5.7] # MySQL 8 takes the flag only when its data directory is made
flags: [--lower-case-table-names=1]
before: CREATE TABLE Orders (id INT PRIMARY KEY, qty INT); INSERT INTO orders VALUES (1, 1)
steps: ALTER TABLE ORDERS CHANGE qty Qty INT; INSERT INTO oRDERS VALUES (2, 2)
records:
  orders: [r: { id: 1, qty: 1 }, c: { id: 2, Qty: 2 }]
