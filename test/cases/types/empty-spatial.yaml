name: the empty value that a new NOT NULL spatial column leaves in old rows is null, in the stream and in a snapshot
servers: mariadb
uncompared: what Debezium makes of an empty spatial value is not a reference
before: CREATE TABLE old (id INT PRIMARY KEY); INSERT INTO old VALUES (1); ALTER TABLE old ADD p POINT NOT NULL
steps: |
  CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1), (2);
  ALTER TABLE t ADD p POINT NOT NULL, ADD g GEOMETRY NOT NULL, ADD l LINESTRING NOT NULL, ADD a POLYGON NOT NULL,
    ADD mp MULTIPOINT NOT NULL, ADD ml MULTILINESTRING NOT NULL, ADD ma MULTIPOLYGON NOT NULL,
    ADD c GEOMETRYCOLLECTION NOT NULL;
  DELETE FROM t WHERE id = 2;
  UPDATE old SET p = POINT(1, 2); UPDATE old SET id = 2
records:
  old:
    - r: { id: 1, p: null }
    - {
        u: { id: 1, p: &point { x: 1, y: 2, wkb: AQEAAAAAAAAAAADwPwAAAAAAAABA, srid: null } },
        before: { id: 1, p: null },
      }
    - d: { id: 1, p: *point }
    - tombstone: { id: 1 }
    - c: { id: 2, p: *point }
  t:
    - c: { id: 1 }
    - c: { id: 2 }
    - d: { id: 2, p: null, g: null, l: null, a: null, mp: null, ml: null, ma: null, c: null }
    - tombstone: { id: 2 }
---
name: an empty spatial value is null under Flink's types too
servers: mariadb
uncompared: it uses Flink's types
options: { type.mapping: flink }
before: CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)
steps: ALTER TABLE t ADD p POINT NOT NULL, ADD g POLYGON NOT NULL; DELETE FROM t
records:
  t: [r: { id: 1 }, d: { id: 1, p: null, g: null }, tombstone: { id: 1 }]
