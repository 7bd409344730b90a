name: the first and last rows of the snapshot and of each table are marked
options: { snapshot.max.threads: 1 }
before: |
  CREATE TABLE a (id INT PRIMARY KEY); INSERT INTO a VALUES (1), (2), (3);
  CREATE TABLE b LIKE a; INSERT INTO b VALUES (1), (2)
records:
  a:
    - { r: { id: 1 }, source: { snapshot: first } }
    - { r: { id: 2 }, source: { snapshot: "true" } }
    - { r: { id: 3 }, source: { snapshot: last_in_data_collection } }
  b:
    - { r: { id: 1 }, source: { snapshot: first_in_data_collection } }
    - { r: { id: 2 }, source: { snapshot: last } }
---
name: no_data streams without a snapshot
options: { snapshot.mode: no_data }
before: CREATE TABLE t (id INT PRIMARY KEY, v INT); INSERT INTO t VALUES (1, 1)
steps: UPDATE t SET v = 2
records:
  t: [{ u: { id: 1, v: 2 }, before: { id: 1, v: 1 } }]
