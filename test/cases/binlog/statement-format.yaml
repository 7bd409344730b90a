name: statement-format DML stops the task, but only on a captured table
core: true
options: { table.include.list: $db.t }
before: CREATE TABLE t (id INT PRIMARY KEY, n INT); CREATE TABLE other LIKE t
steps:
  - SET binlog_format = STATEMENT; INSERT INTO other SELECT * FROM t; /* job */ UPDATE other SET n = 0
  - SET binlog_format = ROW; INSERT INTO t VALUES (1, 1)
  - stopped: SET binlog_format = STATEMENT; /* job */ UPDATE t SET n = 0
  - fails: [$db.t, binlog_format=ROW]
records:
  t: [c: { id: 1, n: 1 }]
differences:
  statement-format: task|prefix.count
