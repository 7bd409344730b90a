name: a unique key with a nullable column is no record key, and a later one of NOT NULL columns is
before: |
  CREATE TABLE t (u INT, n INT, UNIQUE (u)); INSERT INTO t VALUES (NULL, 1);
  CREATE TABLE half (a INT NOT NULL, b INT, UNIQUE (a, b)); INSERT INTO half VALUES (1, NULL)
steps: |
  INSERT INTO t VALUES (NULL, 2); UPDATE t SET u = 5 WHERE n = 2; DELETE FROM t WHERE n = 1;
  CREATE TABLE later (u INT, v INT NOT NULL, UNIQUE (u), UNIQUE (v)); INSERT INTO later VALUES (NULL, 3)
records:
  t:
    - { r: { u: null, n: 1 }, key: null }
    - { c: { u: null, n: 2 }, key: null }
    - { u: { u: 5, n: 2 }, key: null }
    - { d: { u: null, n: 1 }, key: null }
    - tombstone: null
  half: [{ r: { a: 1, b: null }, key: null }]
  later: [{ c: { u: null, v: 3 }, key: { v: 3 } }]
