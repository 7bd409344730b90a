name: a table that is rotated into another database and made again by LIKE is captured, twice while the task is stopped
core: true
uncompared: the comparison keeps Debezium's history to the captured database
before: CREATE DATABASE $db_archive; CREATE TABLE t (id INT PRIMARY KEY)
steps:
  - stopped: |
      RENAME TABLE t TO $db_archive.t1; CREATE TABLE t LIKE $db_archive.t1; INSERT INTO t VALUES (1);
      RENAME TABLE t TO $db_archive.t2; CREATE TABLE t LIKE $db_archive.t2; INSERT INTO t VALUES (2);
      DROP DATABASE $db_archive
records:
  t: [c: { id: 1 }, c: { id: 2 }]
