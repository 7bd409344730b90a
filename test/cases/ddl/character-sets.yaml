name: text is right on both sides of CONVERT TO, and a new table takes its database's character set
before: CREATE TABLE t (id INT PRIMARY KEY, s VARCHAR(9)) CHARSET latin1; INSERT INTO t VALUES (1, 'é€')
steps:
  - ALTER DATABASE $db CHARACTER SET cp1251
  - stopped: |
      INSERT INTO t VALUES (2, 'é€'); ALTER TABLE t CONVERT TO CHARACTER SET utf8mb4; UPDATE t SET s = 'é😀' WHERE id = 2;
      CREATE TABLE u (id INT PRIMARY KEY, s TEXT); INSERT INTO u VALUES (1, 'да')
records:
  t: [r: { id: 1, s: é€ }, c: { id: 2, s: é€ }, { u: { id: 2, s: é😀 }, before: { id: 2, s: é€ } }]
  u: [c: { id: 1, s: да }]
