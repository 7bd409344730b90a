# The write to a MyISAM table makes MariaDB log the rows that it then rolls back.
name: rows that were rolled back to a savepoint are left out
core: true
servers: [mysql-no-gtid, mysql-5.6, mariadb] # with GTIDs, MySQL refuses to mix the engines
before: CREATE TABLE t (id INT PRIMARY KEY); CREATE TABLE plain (id INT PRIMARY KEY) ENGINE MyISAM
steps: |
  BEGIN; INSERT INTO t VALUES (1); SAVEPOINT s; INSERT INTO t VALUES (2); INSERT INTO plain VALUES (1);
  ROLLBACK TO s; INSERT INTO t VALUES (3); COMMIT;
  CREATE TEMPORARY TABLE scratch (a INT); BEGIN; INSERT INTO t VALUES (4); DROP TEMPORARY TABLE scratch; ROLLBACK
records:
  t: [c: { id: 1 }, c: { id: 3 }]
  plain: [c: { id: 1 }]
differences:
  committed-only on mariadb: count
