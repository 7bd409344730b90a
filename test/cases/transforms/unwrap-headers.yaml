name: the tombstone after a rewritten delete has the added headers
options:
  transforms: unwrap
  transforms.unwrap.type: io.debezium.transforms.ExtractNewRecordState
  transforms.unwrap.delete.tombstone.handling.mode: rewrite-with-tombstone
  transforms.unwrap.add.headers: op,table,source.db:origin
  transforms.unwrap.add.fields: op
before: CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)
steps: UPDATE t SET id = 2; DELETE FROM t
records:
  t:
    - { value: { id: 1, __deleted: "false", __op: r }, headers: { __op: r, __table: t, __origin: $db } }
    - { value: { id: 1, __deleted: "true", __op: d }, headers: &deleted { __op: d, __table: t, __origin: $db } }
    - { tombstone: { id: 1 }, headers: *deleted }
    - { value: { id: 2, __deleted: "false", __op: c }, headers: { __op: c } }
    - { value: { id: 2, __deleted: "true", __op: d }, headers: *deleted }
    - { tombstone: { id: 2 }, headers: *deleted }
---
name: a delete that becomes a tombstone has the added headers
options:
  transforms: unwrap
  transforms.unwrap.type: io.debezium.transforms.ExtractNewRecordState
  transforms.unwrap.delete.tombstone.handling.mode: delete-to-tombstone
  transforms.unwrap.add.headers: op,table
  transforms.unwrap.add.headers.prefix: cdc.
before: CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)
steps: DELETE FROM t
records:
  t: [value: { id: 1 }, { tombstone: { id: 1 }, headers: { cdc.op: d, cdc.table: t } }]
