name: each row has the columns of its own time, though a column was replaced by one of its type while the task was stopped
core: true
before: CREATE TABLE t (id INT PRIMARY KEY, a INT); INSERT INTO t VALUES (1, 1)
steps:
  - stopped: |
      INSERT INTO t VALUES (2, 2);
      ALTER TABLE t DROP a, ADD b INT; INSERT INTO t VALUES (3, 3);
      ALTER TABLE t ADD c VARCHAR(9) DEFAULT 'x' AFTER id; UPDATE t SET b = 4 WHERE id = 3
  - ALTER TABLE t MODIFY b BIGINT UNSIGNED FIRST
  - stopped: |
      INSERT INTO t VALUES (5, 5, 'y');
      DROP TABLE t; CREATE TABLE t (k CHAR(1) PRIMARY KEY); INSERT INTO t VALUES ('k')
records:
  t:
    - r: { id: 1, a: 1 }
    - c: { id: 2, a: 2 }
    - c: { id: 3, b: 3 }
    - { u: { id: 3, c: x, b: 4 }, before: { id: 3, c: x, b: 3 } }
    - c: { b: 5, id: 5, c: y }
    - { c: { k: k }, key: { k: k } }
