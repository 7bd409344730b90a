name: shards are merged, with their keys kept apart
options:
  transforms: merge,insert
  transforms.merge.type: io.debezium.transforms.ByLogicalTableRouter
  transforms.merge.topic.regex: (.*)_\d
  transforms.merge.topic.replacement: $1
  transforms.merge.key.field.name: shard
  transforms.merge.key.field.regex: .*_(\d)
  transforms.merge.key.field.replacement: $1
  transforms.insert.type: io.debezium.connector.mysql.transforms.ReadToInsertEvent
before: CREATE TABLE t_1 (id INT PRIMARY KEY); CREATE TABLE t_2 LIKE t_1; INSERT INTO t_1 VALUES (1)
steps: INSERT INTO t_2 VALUES (1); DELETE FROM t_1
records:
  t:
    - { c: { id: 1 }, key: { id: 1, shard: "1" }, schema: { name: $prefix.$db.t.Envelope } }
    - { c: { id: 1 }, key: { id: 1, shard: "2" } }
    - d: { id: 1 }
    - tombstone: { id: 1, shard: "1" }
---
name: predicates choose what is filtered, marked and renamed
options:
  transforms: drop,mark,rename,bare
  transforms.drop.type: org.apache.kafka.connect.transforms.Filter
  transforms.drop.predicate: tombstone
  transforms.mark.type: org.apache.kafka.connect.transforms.InsertHeader
  transforms.mark.header: moved
  transforms.mark.value.literal: "yes"
  transforms.mark.predicate: moved
  transforms.rename.type: org.apache.kafka.connect.transforms.RegexRouter
  transforms.rename.regex: '[^.]*\.[^.]*\.(.*)'
  transforms.rename.replacement: $prefix-$1
  transforms.rename.predicate: kept
  transforms.rename.negate: true
  transforms.bare.type: org.apache.kafka.connect.transforms.DropHeaders
  transforms.bare.headers: __debezium.oldkey
  predicates: tombstone,moved,kept
  predicates.tombstone.type: org.apache.kafka.connect.transforms.predicates.RecordIsTombstone
  predicates.moved.type: org.apache.kafka.connect.transforms.predicates.HasHeaderKey
  predicates.moved.name: __debezium.oldkey
  predicates.kept.type: org.apache.kafka.connect.transforms.predicates.TopicNameMatches
  predicates.kept.pattern: .*\.kept
before: CREATE TABLE t (id INT PRIMARY KEY); CREATE TABLE kept LIKE t
steps: INSERT INTO t VALUES (1); UPDATE t SET id = 2; INSERT INTO kept VALUES (1)
records:
  $prefix-t:
    - { c: { id: 1 }, headers: { moved: null } }
    - d: { id: 1 }
    - { c: { id: 2 }, headers: { moved: "yes", __debezium.oldkey: null } }
  kept: [c: { id: 1 }]
