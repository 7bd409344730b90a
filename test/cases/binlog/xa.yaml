name: XA rows are published at their commit, across a restart, and never after a rollback
core: true
servers: [mysql-8, mysql-9, mysql-5.7, mariadb] # 5.6 logs XA only at its commit
before: CREATE TABLE t (id INT PRIMARY KEY)
steps:
  - { session: p, sql: XA START '$db-p'; INSERT INTO t VALUES (1); XA END '$db-p'; XA PREPARE '$db-p' }
  - { session: q, sql: XA START '$db-q'; INSERT INTO t VALUES (2); XA END '$db-q'; XA PREPARE '$db-q' }
  - INSERT INTO t VALUES (3)
  - stopped: INSERT INTO t VALUES (4)
  - { session: p, sql: XA ROLLBACK '$db-p' }
  - { session: q, sql: XA COMMIT '$db-q' }
  - stopped: XA START '$db-r'; INSERT INTO t VALUES (5); XA END '$db-r'; XA COMMIT '$db-r' ONE PHASE
records:
  t: [c: { id: 3 }, c: { id: 4 }, c: { id: 2 }, c: { id: 5 }]
differences:
  committed-only: t.count
---
name: one that was prepared before the snapshot is published when it commits
core: true
servers: [mysql-8, mysql-9, mysql-5.7, mariadb]
before:
  - CREATE TABLE t (id INT PRIMARY KEY, v INT); INSERT INTO t VALUES (1, 1)
  - { session: p, sql: XA START '$db'; UPDATE t SET v = 2 WHERE id = 1; XA END '$db'; XA PREPARE '$db' }
  # Without GTIDs a snapshot waits for the lock on the last changed row, so that must be another than the prepared one.
  - INSERT INTO t VALUES (2, 1)
steps:
  - { session: p, sql: XA COMMIT '$db' }
records:
  t: [r: { id: 1, v: 1 }, r: { id: 2, v: 1 }, { u: { id: 1, v: 2 }, before: { id: 1, v: 1 } }]
differences:
  committed-only: t.count
