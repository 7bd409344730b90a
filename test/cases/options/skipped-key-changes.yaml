name: a change of key is an update, so it is published whole while deletes are skipped
options: { skipped.operations: d }
before: CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)
steps: UPDATE t SET id = 9; DELETE FROM t; INSERT INTO t VALUES (2)
records:
  t: [r: { id: 1 }, d: { id: 1 }, tombstone: { id: 1 }, c: { id: 9 }, c: { id: 2 }]
---
name: a change of key is published whole while inserts are skipped
options: { skipped.operations: c }
before: CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)
steps: INSERT INTO t VALUES (2); UPDATE t SET id = 9 WHERE id = 1
records:
  t: [r: { id: 1 }, d: { id: 1 }, tombstone: { id: 1 }, c: { id: 9 }]
---
name: a change of key is left out whole while updates are skipped
options: { skipped.operations: u }
before: CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)
steps: UPDATE t SET id = 9; INSERT INTO t VALUES (2)
records:
  t: [r: { id: 1 }, c: { id: 2 }]
