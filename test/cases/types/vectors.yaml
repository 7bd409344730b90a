name: a VECTOR is its floats in both phases
servers: mysql-9
types: |
  VECTOR(3) | STRING_TO_VECTOR('[0.5, -2.25, 1.5]') | [0.5,-2.25,1.5] | array d.data.FloatVector
  VECTOR    | STRING_TO_VECTOR('[0.5]')             | [0.5]           | array d.data.FloatVector | canonical-ddl
  VECTOR(2) | NULL                                  | null            | array d.data.FloatVector
---
name: MariaDB's VECTOR is its floats in both phases
servers: mariadb-11.8
types: |
  VECTOR(3)   | VEC_FromText('[0.5, -2.25, 1.5]') | [0.5,-2.25,1.5] | array d.data.FloatVector
  VECTOR(100) | NULL                              | null            | array d.data.FloatVector
---
name: a table with a vector index is followed through DDL and changes
servers: mariadb-11.8
before: |
  CREATE TABLE t (id INT PRIMARY KEY, v VECTOR(2) NOT NULL, VECTOR INDEX (v) M = 8 DISTANCE = cosine);
  INSERT INTO t VALUES (1, VEC_FromText('[0.5, 1.5]'))
steps: |
  ALTER TABLE t DROP INDEX v; CREATE VECTOR INDEX near ON t (v); ALTER TABLE t ADD n INT;
  UPDATE t SET v = VEC_FromText('[2.5, 3.5]'), n = 1
records:
  t: [r: { id: 1, v: [0.5, 1.5] }, u: { id: 1, v: [2.5, 3.5], n: 1 }]
differences:
  mariadb-features: task|count
