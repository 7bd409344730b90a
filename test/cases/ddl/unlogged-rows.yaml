name: cascades and dropped partitions, which the server logs no rows for, are warned of
servers: [mysql-8, mysql-5, mariadb]
before: |
  CREATE TABLE parent (id INT PRIMARY KEY);
  CREATE TABLE child (id INT PRIMARY KEY, FOREIGN KEY (id) REFERENCES parent (id) ON DELETE CASCADE);
  CREATE TABLE parts (id INT PRIMARY KEY)
    PARTITION BY RANGE (id) (PARTITION p0 VALUES LESS THAN (5), PARTITION p1 VALUES LESS THAN MAXVALUE)
steps: |
  INSERT INTO parent VALUES (1); INSERT INTO child VALUES (1); DELETE FROM parent;
  INSERT INTO parts VALUES (1); ALTER TABLE parts DROP PARTITION p0; INSERT INTO parts VALUES (9)
records:
  parent: [c: { id: 1 }, d: { id: 1 }, tombstone: { id: 1 }]
  child: [c: { id: 1 }]
  parts: [c: { id: 1 }, c: { id: 9 }]
log:
  CASCADE or SET NULL changes rows of $db.child: 1
  rows of $db.parts without row events: 1
differences:
  snapshot-ddl: payload.ddl
---
name: a server that logs its cascades has them published, without a warning
servers: mysql-9
uncompared: it expects no line in the log
before: |
  CREATE TABLE parent (id INT PRIMARY KEY);
  CREATE TABLE child (id INT PRIMARY KEY, FOREIGN KEY (id) REFERENCES parent (id) ON DELETE CASCADE)
steps: INSERT INTO parent VALUES (1); INSERT INTO child VALUES (1); DELETE FROM parent
records:
  parent: [c: { id: 1 }, d: { id: 1 }, tombstone: { id: 1 }]
  child: [c: { id: 1 }, d: { id: 1 }, tombstone: { id: 1 }]
log: { CASCADE or SET NULL: 0 }
