name: a gh-ost swap brings the new column and none of the copied rows, twice over and after an abandoned try
core: true
options: { table.include.list: $db.t }
before: CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)
steps:
  - CREATE TABLE _t_gho LIKE t; ALTER TABLE _t_gho ADD never INT; DROP TABLE _t_gho
  - CREATE /* gh-ost */ TABLE _t_gho LIKE t; ALTER /* gh-ost */ TABLE _t_gho ADD x INT
  - stopped: INSERT INTO t VALUES (2); INSERT INTO _t_gho (id) SELECT id FROM t
  - RENAME /* gh-ost */ TABLE t TO _t_del, _t_gho TO t; DROP TABLE _t_del; INSERT INTO t VALUES (3, 3)
  - stopped: |
      CREATE TABLE _t_gho LIKE t; ALTER TABLE _t_gho ADD y INT FIRST; INSERT INTO _t_gho (id, x) SELECT * FROM t;
      RENAME TABLE t TO _t_del, _t_gho TO t; UPDATE t SET y = 4 WHERE id = 3
records:
  t:
    - r: { id: 1 }
    - c: { id: 2 }
    - c: { id: 3, x: 3 }
    - { u: { y: 4, id: 3, x: 3 }, before: { y: null, id: 3, x: 3 } }
---
name: so does a pt-online-schema-change swap that was under way before the connector started
options: { table.include.list: $db.t }
before: |
  CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1);
  CREATE TABLE _t_new (id INT PRIMARY KEY); ALTER TABLE _t_new ADD x INT DEFAULT 7
steps:
  - CREATE TRIGGER pt_osc_ins AFTER INSERT ON t FOR EACH ROW REPLACE INTO _t_new (id) VALUES (NEW.id)
  - INSERT INTO t VALUES (2); INSERT LOW_PRIORITY IGNORE INTO _t_new (id) SELECT id FROM t LOCK IN SHARE MODE
  - RENAME TABLE t TO _t_old, _t_new TO t; DROP TABLE _t_old; INSERT INTO t (id) VALUES (3)
records:
  t: [r: { id: 1 }, c: { id: 2 }, c: { id: 3, x: 7 }]
