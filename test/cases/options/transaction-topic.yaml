name: a transaction is framed, and its changes are counted by table
core: true
options: { provide.transaction.metadata: true, table.exclude.list: $db.other }
before: |
  CREATE TABLE a (id INT PRIMARY KEY); CREATE TABLE b LIKE a; CREATE TABLE other LIKE a; INSERT INTO a VALUES (1)
steps:
  - BEGIN; INSERT INTO a VALUES (2); INSERT INTO b VALUES (1); INSERT INTO other VALUES (1); DELETE FROM a WHERE id = 1; COMMIT
  - stopped: INSERT INTO other VALUES (2); INSERT INTO b VALUES (2)
records:
  a:
    - has: { op: r, transaction: null }
    - has: { op: c, transaction: { total_order: 1, data_collection_order: 1 } }
    - has: { op: d, transaction: { total_order: 3, data_collection_order: 2 } }
    - tombstone: { id: 1 }
  b:
    - has: { op: c, transaction: { total_order: 2, data_collection_order: 1 } }
    - has: { op: c, transaction: { total_order: 1, data_collection_order: 1 } }
  $prefix.transaction:
    - has: { status: BEGIN, event_count: null, data_collections: null }
    - has:
        status: END
        event_count: 3
        data_collections: [{ data_collection: $db.a, event_count: 2 }, { data_collection: $db.b, event_count: 1 }]
    - has: { status: BEGIN }
    - has: { status: END, event_count: 1 }
