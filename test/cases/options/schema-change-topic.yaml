name: each DDL statement is published with the definition that it leads to
core: true
before: CREATE TABLE t (id INT PRIMARY KEY)
steps:
  - ALTER TABLE t ADD v VARCHAR(9) NOT NULL DEFAULT 'x'
  - stopped: [CREATE INDEX by_v ON t (v), RENAME TABLE t TO u]
  - DROP TABLE u
records:
  $prefix:
    - key: { databaseName: $db }
      has: { ddl: /^CREATE TABLE `t`/, source: { snapshot: "true" }, tableChanges: [{ type: CREATE, id: '"$db"."t"' }] }
    - has:
        databaseName: $db
        ddl: ALTER TABLE t ADD v VARCHAR(9) NOT NULL DEFAULT 'x'
        source: { snapshot: "false", table: t }
        tableChanges:
          - type: ALTER
            table:
              defaultCharsetName: utf8mb4
              primaryKeyColumnNames: [id]
              columns:
                - { name: id, jdbcType: 4, typeName: INT, position: 1, optional: false }
                - { name: v, jdbcType: 12, typeName: VARCHAR, length: 9, position: 2, defaultValueExpression: x }
    - has: { ddl: CREATE INDEX by_v ON t (v) }
    - has: { ddl: RENAME TABLE t TO u, tableChanges: [{ type: ALTER }] }
    - has: { ddl: "DROP TABLE `$db`.`u`", tableChanges: [{ type: DROP, id: '"$db"."u"', table: null }] }
differences:
  index-ddl: prefix.2.value.payload.(source.table|tableChanges)
---
name: a swap gives one record a table, and a truncation none
before: CREATE TABLE t (id INT PRIMARY KEY)
steps: CREATE TABLE n LIKE t; TRUNCATE n; RENAME TABLE t TO old, n TO t
records:
  $prefix:
    - has: { source: { snapshot: "true" } }
    - has: { ddl: CREATE TABLE n LIKE t }
    - has: { ddl: RENAME TABLE t TO old, source: { table: "old,t" }, tableChanges: [{ id: '"$db"."old"' }] }
    - has: { ddl: RENAME TABLE n TO t, source: { table: "old,t" }, tableChanges: [{ id: '"$db"."t"' }] }
