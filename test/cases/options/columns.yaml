name: an excluded column stays in the key, and a change to excluded columns alone can be skipped
options: { column.exclude.list: "$db.t.secret,$db.t.id", skip.messages.without.change: true }
before: CREATE TABLE t (id INT PRIMARY KEY, v INT, secret TEXT); INSERT INTO t VALUES (1, 1, 'a')
steps: UPDATE t SET secret = 'b'; UPDATE t SET v = 2, secret = 'c'
records:
  t: [{ r: { v: 1 }, key: { id: 1 } }, { u: { v: 2 }, before: { v: 1 }, key: { id: 1 } }]
differences:
  excluded-key: t.0.key
---
name: only the included tables and columns are published, those that are added later too
options: { table.include.list: '$db\.in_.*', column.include.list: '.*\.(id|v.*)' }
before: |
  CREATE TABLE in_a (id INT PRIMARY KEY, v INT, w INT); INSERT INTO in_a VALUES (1, 2, 3);
  CREATE TABLE not_in_a LIKE in_a; INSERT INTO not_in_a VALUES (1, 2, 3)
steps: |
  DELETE FROM not_in_a;
  ALTER TABLE in_a ADD v2 INT, ADD w2 INT; INSERT INTO in_a VALUES (2, 3, 4, 5, 6)
records:
  in_a: [r: { id: 1, v: 2 }, c: { id: 2, v: 3, v2: 5 }]
