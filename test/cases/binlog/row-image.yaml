name: a minimal row image stops the task, but only on a captured table
core: true
options: { table.include.list: $db.t }
before: |
  CREATE TABLE t (id INT PRIMARY KEY, a INT, b INT); INSERT INTO t VALUES (1, 1, 1);
  CREATE TABLE other LIKE t; INSERT INTO other VALUES (1, 1, 1)
steps:
  - SET binlog_row_image = MINIMAL; UPDATE other SET a = 2
  - stopped: UPDATE t SET a = 2
  - fails: [$db.t, binlog_row_image=FULL]
records:
  t: [r: { id: 1, a: 1, b: 1 }]
---
name: so does a blob that NOBLOB leaves out, until its column is excluded
uncompared: it changes the options
before: CREATE TABLE t (id INT PRIMARY KEY, a INT, b TEXT); INSERT INTO t VALUES (1, 1, 'text')
steps:
  - SET binlog_row_image = NOBLOB; UPDATE t SET a = 2
  - fails: [column b, binlog_row_image=FULL]
  - options: { column.exclude.list: $db.t.b }
records:
  t: [r: { id: 1, a: 1, b: text }, u: { id: 1, a: 2 }]
