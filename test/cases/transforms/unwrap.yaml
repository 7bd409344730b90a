name: a delete becomes a null by default, and fields and headers are added
options:
  transforms: unwrap
  transforms.unwrap.type: io.debezium.transforms.ExtractNewRecordState
  transforms.unwrap.add.fields: op,table:origin,source.db
  transforms.unwrap.add.headers: op,db
before: CREATE TABLE t (id INT PRIMARY KEY, v INT); INSERT INTO t VALUES (1, 1)
steps: UPDATE t SET v = 2; DELETE FROM t
records:
  t:
    - { value: { id: 1, v: 1, __op: r, __origin: t, __source_db: $db }, headers: { __op: r, __db: $db } }
    - { value: { id: 1, v: 2, __op: u, __origin: t, __source_db: $db }, key: { id: 1 } }
    - { value: null, key: { id: 1 }, headers: { __op: d } }
---
name: a delete can be rewritten
options:
  transforms: unwrap
  transforms.unwrap.type: io.debezium.transforms.ExtractNewRecordState
  transforms.unwrap.delete.tombstone.handling.mode: rewrite-with-tombstone
before: CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)
steps: DELETE FROM t
records:
  t: [value: { id: 1, __deleted: "false" }, value: { id: 1, __deleted: "true" }, tombstone: { id: 1 }]
