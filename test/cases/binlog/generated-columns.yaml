name: a generated column that the server leaves out of an update stops the task, which goes on once it is excluded
servers: mariadb-11.8
before: |
  CREATE TABLE t (id INT PRIMARY KEY, n INT, v INT AS (n + 1) VIRTUAL, s INT AS (n * 2) STORED);
  INSERT INTO t (id, n) VALUES (1, 5)
steps:
  - UPDATE t SET n = 6; DELETE FROM t
  - fails: [GeneratedColumnError, generated column v, column.exclude.list]
  - options: { column.exclude.list: "$db.t.v,$db.t.s" }
records:
  t: [r: { id: 1, n: 5, v: 6, s: 10 }, u: { id: 1, n: 6 }, d: { id: 1, n: 6 }, tombstone: { id: 1 }]
uncompared: it is about how Tailrace stops
---
name: an update's and a delete's before image hold what a virtual JSON column held
servers: [mysql-8, mysql-9]
before: |
  CREATE TABLE t (id INT PRIMARY KEY, doc JSON, part JSON AS (doc->'$.a') VIRTUAL);
  INSERT INTO t (id, doc) VALUES (1, '{"a": [1]}')
steps: |
  UPDATE t SET doc = '{"a": [2]}'; UPDATE t SET doc = '{"a": {"longer": "than it was before, by far"}}';
  UPDATE t SET doc = '{"a": 3}'; DELETE FROM t
records:
  t:
    - r: { id: 1, doc: '{"a":[1]}', part: "[1]" }
    - { u: { id: 1, doc: '{"a":[2]}', part: "[2]" }, before: { id: 1, doc: '{"a":[1]}', part: "[1]" } }
    - u:
        { id: 1, doc: '{"a":{"longer":"than it was before, by far"}}', part: '{"longer":"than it was before, by far"}' }
    - u: { id: 1, doc: '{"a":3}', part: "3" }
    - d: { id: 1, doc: '{"a":3}', part: "3" }
    - tombstone: { id: 1 }
uncompared: it is about what each server logs
