name: an outbox row becomes an event, and its delete is dropped
servers: [mysql-8, mysql-9, mysql-5.7, mariadb]
options:
  transforms: outbox
  transforms.outbox.type: io.debezium.transforms.outbox.EventRouter
  transforms.outbox.route.topic.replacement: $prefix.${routedByValue}
  transforms.outbox.table.fields.additional.placement: type:header:kind
before: CREATE TABLE outbox (id CHAR(2) PRIMARY KEY, aggregatetype TEXT, aggregateid TEXT, type TEXT, payload JSON)
steps: |
  INSERT INTO outbox VALUES ('e1', 'order', '7', 'Placed', '{"n":1}'); DELETE FROM outbox;
  INSERT INTO outbox VALUES ('e2', 'user', '8', 'Joined', '{}')
records:
  $prefix.order: [{ key: "7", value: '{"n":1}', headers: { id: e1, kind: Placed } }]
  $prefix.user: [{ key: "8", value: "{}", headers: { id: e2, kind: Joined } }]
---
name: its payload can be expanded, in an envelope
options:
  transforms: outbox
  transforms.outbox.type: io.debezium.transforms.outbox.EventRouter
  transforms.outbox.route.topic.replacement: $prefix.${routedByValue}
  transforms.outbox.table.expand.json.payload: true
  transforms.outbox.table.fields.additional.placement: type:envelope:kind
  transforms.outbox.table.field.event.timestamp: at
before: CREATE TABLE outbox (id INT PRIMARY KEY, aggregatetype TEXT, aggregateid INT, type TEXT, payload TEXT, at DATETIME)
steps: |
  INSERT INTO outbox VALUES (1, 'order', 7, 'Placed', '{"n":1,"x":1.5,"tags":["a"],"to":{"ok":true}}', '2024-01-02 03:04:05')
records:
  $prefix.order:
    - {
        key: 7,
        value: { payload: { n: 1, x: 1.5, tags: [a], to: { ok: true } }, kind: Placed },
        timestamp: 1704164645000,
      }
