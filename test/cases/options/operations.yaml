name: each operation has its images, its key and its headers, and a change of key is a delete and a create
core: true
before: CREATE TABLE t (id INT PRIMARY KEY, v INT); INSERT INTO t VALUES (1, 10)
steps: |
  INSERT INTO t VALUES (2, 20), (3, 30);
  UPDATE t SET v = 11 WHERE id = 1;
  UPDATE t SET id = 9 WHERE id = 2;
  DELETE FROM t WHERE id = 3;
  TRUNCATE t
records:
  t:
    - r: { id: 1, v: 10 }
      before: null
      key: { id: 1 }
      source: { name: $prefix, db: $db, table: t, snapshot: last, server_id: 0 }
      schema: { name: $prefix.$db.t.Envelope, version: 2 }
      headers: { __debezium.context.connectorLogicalName: $prefix, __debezium.context.taskId: "0" }
    - { c: { id: 2, v: 20 }, source: { snapshot: "false", row: 0, query: null } }
    - { c: { id: 3, v: 30 }, source: { row: 1 } }
    - { u: { id: 1, v: 11 }, before: { id: 1, v: 10 } }
    - { d: { id: 2, v: 20 }, headers: { __debezium.newkey: '{"id":9}' } }
    - { tombstone: { id: 2 }, headers: { __debezium.newkey: '{"id":9}' } }
    - { c: { id: 9, v: 20 }, headers: { __debezium.oldkey: '{"id":2}' } }
    - { d: { id: 3, v: 30 }, key: { id: 3 } }
    - tombstone: { id: 3 }
---
name: truncations are published on request, and tombstones and context headers can be left out
options: { skipped.operations: none, tombstones.on.delete: false, extended.headers.enabled: false }
before: CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)
steps: DELETE FROM t; TRUNCATE t; INSERT INTO t VALUES (2)
records:
  t:
    - { r: { id: 1 }, headers: { __debezium.context.taskId: null } }
    - d: { id: 1 }
    - { t: null, key: null, before: null, source: { table: t } }
    - c: { id: 2 }
differences:
  source-detail: t.2.value.payload.source.(ts_.s|thread)
---
name: skipped operations are left out
options: { skipped.operations: "u,d" }
before: CREATE TABLE t (id INT PRIMARY KEY, v INT)
steps: INSERT INTO t VALUES (1, 1); UPDATE t SET v = 2; DELETE FROM t; INSERT INTO t VALUES (2, 2)
records:
  t: [c: { id: 1, v: 1 }, c: { id: 2, v: 2 }]
