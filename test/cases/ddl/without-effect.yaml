name: the renaming of a missing table leaves alone the table whose name it would have taken
servers: mariadb
uncompared: it expects no line in the log
before: CREATE TABLE t (id INT PRIMARY KEY); CREATE TABLE a (id INT PRIMARY KEY)
steps:
  - stopped: |
      RENAME TABLE IF EXISTS missing TO t, a TO b; INSERT INTO t VALUES (1); INSERT INTO b VALUES (1);
      SET sql_if_exists = 1; RENAME TABLE missing TO t; SET sql_if_exists = 0; INSERT INTO t VALUES (2);
      ALTER TABLE t ADD v INT; ALTER TABLE b ADD v INT; INSERT INTO t VALUES (3, 3)
records:
  t: [c: { id: 1 }, c: { id: 2 }, c: { id: 3, v: 3 }]
  b: [r: { id: 1, v: null }]
log: { could not be followed: 0, definition-corrected: 0 }
---
name: a CREATE OR REPLACE that was logged with its error has dropped the old table and made no new one
servers: mariadb
uncompared: Debezium takes the statement for a success
before: CREATE TABLE t (id INT PRIMARY KEY)
steps:
  - stopped: |
      BEGIN NOT ATOMIC
        DECLARE CONTINUE HANDLER FOR SQLEXCEPTION BEGIN END;
        CREATE OR REPLACE TABLE t (wrong INT, also INT AUTO_INCREMENT);
      END;
      CREATE TABLE IF NOT EXISTS t (id INT PRIMARY KEY, v INT); INSERT INTO t VALUES (1, 2); ALTER TABLE t ADD w INT
records:
  t: [{ c: { id: 1, v: 2 }, key: { id: 1 } }]
log: { definition-corrected: 0 }
---
name: labels keep their bytes when a table's character set is converted
uncompared: Debezium keeps the labels' text
before: |
  CREATE TABLE t (id INT PRIMARY KEY, e ENUM('été', 'b')) CHARSET latin1;
  CREATE TABLE u (id INT PRIMARY KEY, e SET('été', 'b')) CHARSET utf8mb4
steps:
  - stopped: |
      ALTER TABLE t CONVERT TO CHARACTER SET utf8mb4; INSERT INTO t VALUES (1, 1), (2, 2); ALTER TABLE t ADD v INT;
      ALTER TABLE u CONVERT TO CHARACTER SET latin1; INSERT INTO u VALUES (1, 3); ALTER TABLE u ADD v INT
records:
  t: [c: { id: 1, e: "\ufffdt\ufffd" }, c: { id: 2, e: b }]
  u: [c: { id: 1, e: "Ã©tÃ©,b" }]
log: { definition-corrected: 0 }
---
name: a temporary table hides a captured one from its own session only, also across a restart
servers: [mariadb, mysql-5.7]
uncompared: Debezium takes the temporary table's DDL for the captured table's
options: { skipped.operations: none }
before: CREATE TABLE t (id INT PRIMARY KEY, a INT)
steps:
  - { session: mixed, sql: "SET binlog_format = MIXED; CREATE TEMPORARY TABLE t (id INT, a INT)" }
  - stopped:
      - {
          session: mixed,
          sql: "ALTER TABLE t CHANGE a b INT; CREATE UNIQUE INDEX u ON t (b); INSERT INTO t VALUES (9, 9)",
        }
      - INSERT INTO t VALUES (1, 1); ALTER TABLE t ADD c INT
      - { session: mixed, sql: "TRUNCATE t; ALTER TABLE t RENAME scratch; ALTER TABLE t CHANGE c d INT" }
      - INSERT INTO t VALUES (2, 2, 2)
      - { session: mixed, sql: "ALTER TABLE scratch RENAME t; DROP TABLE t; ALTER TABLE t DROP a" }
      - INSERT INTO t VALUES (3, 3)
records:
  t: [c: { id: 1, a: 1 }, c: { id: 2, a: 2, d: 2 }, c: { id: 3, d: 3 }]
log: { definition-corrected: 0 }
---
name: MariaDB's RENAME TABLE moves a temporary table, and not the captured one that it hides
servers: mariadb
uncompared: Debezium takes the temporary table's DDL for the captured table's
before: CREATE TABLE t (id INT PRIMARY KEY, a INT)
steps:
  - stopped:
      - { session: mixed, sql: "SET binlog_format = MIXED; CREATE TEMPORARY TABLE t (x INT); RENAME TABLE t TO u" }
      - INSERT INTO t VALUES (1, 1); ALTER TABLE t ADD b INT
records:
  t: [c: { id: 1, a: 1 }]
log: { definition-corrected: 0 }
---
name: a view that takes a captured name is no table, and a table that takes the name later is one
uncompared: it expects no line in the log
options: { table.include.list: "$db.[tu]" }
before: CREATE TABLE t (id INT PRIMARY KEY)
steps:
  - CREATE VIEW v AS SELECT 1 AS id; RENAME TABLE v TO u; CREATE TABLE IF NOT EXISTS u (wrong INT)
  - stopped: |
      RENAME TABLE t TO old, u TO t; DROP VIEW t;
      CREATE TABLE IF NOT EXISTS t (id INT PRIMARY KEY, a INT); INSERT INTO t VALUES (1, 1); ALTER TABLE t ADD b INT;
      CREATE TABLE IF NOT EXISTS u (id INT PRIMARY KEY); INSERT INTO u VALUES (2); ALTER TABLE u ADD b INT
records:
  t: [c: { id: 1, a: 1 }]
  u: [c: { id: 2 }]
log: { could not be followed: 0, definition-corrected: 0 }
---
name: IF NOT EXISTS makes a table while the task is stopped, and leaves one alone that was there
before: CREATE TABLE t (id INT PRIMARY KEY, a INT)
steps:
  - stopped: |
      CREATE TABLE IF NOT EXISTS t (wrong INT); INSERT INTO t VALUES (1, 1); ALTER TABLE t ADD b INT;
      CREATE TABLE IF NOT EXISTS u (id INT PRIMARY KEY); INSERT INTO u VALUES (2); ALTER TABLE u ADD b INT
records:
  t: [c: { id: 1, a: 1 }]
  u: [c: { id: 2 }]
---
name: a label's bytes that are no character in utf8mb3 are question marks, as in a SELECT
servers: mariadb
uncompared: Debezium keeps the labels' text
before: CREATE TABLE t (id INT PRIMARY KEY, e ENUM('été', 'Ã©', 'b')) CHARSET latin1
steps:
  - stopped: |
      ALTER TABLE t CONVERT TO CHARACTER SET utf8mb3; INSERT INTO t VALUES (1, 1), (2, 2); ALTER TABLE t ADD v INT
records:
  t: [c: { id: 1, e: "?t?" }, c: { id: 2, e: é }]
log: { definition-corrected: 0 }
