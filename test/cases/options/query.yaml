name: include.query gives each change its statement
servers: [mysql-8, mysql-9, mysql-5.7, mysql-5.6]
options: { include.query: true }
before: CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)
steps:
  - SET binlog_rows_query_log_events = ON
  - INSERT INTO t VALUES (2) /* é */
records:
  t:
    - { r: { id: 1 }, source: { query: null } }
    - { c: { id: 2 }, source: { query: INSERT INTO t VALUES (2) /* é */ } }
---
name: so do MariaDB's annotations
servers: mariadb
options: { include.query: true }
before: CREATE TABLE t (id INT PRIMARY KEY)
steps: INSERT INTO t VALUES (2)
records:
  t: [{ c: { id: 2 }, source: { connector: mariadb, query: INSERT INTO t VALUES (2) } }]
