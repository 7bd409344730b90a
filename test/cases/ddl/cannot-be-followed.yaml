name: rows that fit no known definition stop the task, and snapshot.mode=recovery is a way on
core: true
uncompared: it changes the options
before: CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)
steps:
  - SET sql_log_bin = 0; ALTER TABLE t ADD x INT; SET sql_log_bin = 1; INSERT INTO t VALUES (2, 2)
  - fails: [$db.t, snapshot.mode=recovery]
  - options: { snapshot.mode: recovery }
  - INSERT INTO t VALUES (3, 3)
records:
  t: [r: { id: 1 }, c: { id: 2, x: 2 }, c: { id: 3, x: 3 }]
---
name: after DDL that cannot be applied the server is asked, if the table has not changed again
uncompared: it expects a line in the log
before: CREATE TABLE t (id INT PRIMARY KEY)
steps: |
  SET sql_log_bin = 0; ALTER TABLE t ADD x INT; SET sql_log_bin = 1;
  ALTER TABLE t CHANGE x y INT; INSERT INTO t VALUES (1, 1)
records:
  t: [c: { id: 1, y: 1 }]
log: { could not be followed: 1 }
---
name: if it has, nothing is guessed, and a new snapshot is a way out
uncompared: it resets the offsets
before: CREATE TABLE t (id INT PRIMARY KEY)
steps:
  - stopped: |
      SET sql_log_bin = 0; ALTER TABLE t ADD x INT; SET sql_log_bin = 1;
      ALTER TABLE t CHANGE x y INT; INSERT INTO t VALUES (1, 1); ALTER TABLE t CHANGE y z INT
  - fails: [$db.t, tailrace skip]
  - offsets: reset
records:
  t: [r: { id: 1, z: 1 }]
---
name: with full row metadata the rows bring their own definition
uncompared: Debezium reads no row metadata
servers: [mysql-8, mysql-9, mariadb]
flags: [--default-time-zone=+02:00, --binlog-row-metadata=FULL]
before: CREATE TABLE t (id INT PRIMARY KEY, a INT)
steps:
  - stopped: |
      SET sql_log_bin = 0; ALTER TABLE t CHANGE a b INT UNSIGNED, ADD e ENUM('x', 'é') CHARSET latin1; SET sql_log_bin = 1;
      INSERT INTO t VALUES (1, 4294967295, 'é');
      ALTER TABLE t CHANGE b c INT UNSIGNED; INSERT INTO t VALUES (2, 2, 'x')
records:
  t: [{ c: { id: 1, b: 4294967295, e: é }, key: { id: 1 } }, c: { id: 2, c: 2, e: x }]
