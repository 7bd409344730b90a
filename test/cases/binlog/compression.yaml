name: a transaction that its session compresses is read, and not again after a restart
servers: [mysql-8, mysql-9]
before: CREATE TABLE t (id INT PRIMARY KEY, s TEXT)
options: { column.truncate.to.3.chars: $db.t.s }
steps:
  - SET binlog_transaction_compression = ON
  - BEGIN; INSERT INTO t VALUES (1, REPEAT('a', 2000)); UPDATE t SET s = REPEAT('b', 2000); COMMIT
  - stopped: INSERT INTO t VALUES (2, REPEAT('c', 2000))
records:
  t: [c: { id: 1, s: aaa }, u: { id: 1, s: bbb }, c: { id: 2, s: ccc }]
---
name: MariaDB's compressed rows and statements are read
servers: mariadb
flags: [--log-bin-compress, --log-bin-compress-min-len=10]
before: CREATE TABLE t (id INT PRIMARY KEY, s TEXT)
options: { column.truncate.to.3.chars: $db.t.s }
steps: |
  INSERT INTO t VALUES (1, REPEAT('a', 2000)); ALTER TABLE t ADD n INT; UPDATE t SET n = 1; DELETE FROM t
records:
  t: [c: { id: 1, s: aaa }, u: { id: 1, s: aaa, n: 1 }, d: { id: 1, s: aaa, n: 1 }, tombstone: { id: 1 }]
differences:
  mariadb-features: count
