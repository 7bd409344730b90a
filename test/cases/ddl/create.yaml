name: CREATE TABLE … SELECT gives its rows once, and LIKE and RENAME carry a definition over
core: true
servers: [mysql-8, mysql-9, mysql-5.6, mariadb] # 5.7 refuses it under GTIDs
before: CREATE TABLE t (id INT PRIMARY KEY, e ENUM('a','b')); INSERT INTO t VALUES (1, 'b')
steps:
  - CREATE TABLE copy (PRIMARY KEY (id)) AS SELECT id, e, 5 AS n FROM t
  - stopped: CREATE TABLE twin LIKE copy; RENAME TABLE twin TO moved; INSERT INTO moved VALUES (2, 'a', 6)
  - INSERT INTO copy VALUES (3, 'a', 7)
records:
  t: [r: { id: 1, e: b }]
  copy: [{ c: { id: 1, e: b, n: 5 }, key: { id: 1 } }, c: { id: 3, e: a, n: 7 }]
  moved: [{ c: { id: 2, e: a, n: 6 }, key: { id: 2 } }]
