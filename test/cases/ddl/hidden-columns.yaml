name: invisible and generated columns, and a generated key, are in both phases
servers: [mysql-8, mysql-9]
before: |
  SET sql_generate_invisible_primary_key = ON;
  CREATE TABLE t (a INT, h INT INVISIBLE, v INT AS (a + 1) VIRTUAL, s INT AS (a * 2) STORED);
  INSERT INTO t (a, h) VALUES (5, 1)
steps: INSERT INTO t (a, h) VALUES (7, 2)
records:
  t:
    - { r: { my_row_id: 1, a: 5, h: 1, v: 6, s: 10 }, key: { my_row_id: 1 } }
    - { c: { my_row_id: 2, a: 7, h: 2, v: 8, s: 14 }, key: { my_row_id: 2 } }
---
name: MariaDB's hash columns are in neither
core: true
servers: mariadb
before: CREATE TABLE t (id INT PRIMARY KEY, u TEXT, UNIQUE (u)); INSERT INTO t VALUES (1, 'a')
steps: INSERT INTO t VALUES (2, 'b')
records:
  t: [r: { id: 1, u: a }, c: { id: 2, u: b }]
differences:
  mariadb-features: task|t.count
---
name: a system-versioned table gives only the changes to its current rows
core: true
servers: mariadb
before: |
  CREATE TABLE t (id INT PRIMARY KEY, v INT) WITH SYSTEM VERSIONING; INSERT INTO t VALUES (1, 0); UPDATE t SET v = 1
steps: INSERT INTO t VALUES (2, 2); UPDATE t SET v = 3 WHERE id = 2; DELETE FROM t WHERE id = 1; DELETE HISTORY FROM t
records:
  t: [r: { id: 1, v: 1 }, c: { id: 2, v: 2 }, u: { id: 2, v: 3 }, d: { id: 1, v: 1 }, tombstone: { id: 1 }]
differences:
  system-versioning: task|t.count
