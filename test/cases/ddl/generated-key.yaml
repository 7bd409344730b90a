name: a generated invisible key stays first when another column is placed there
servers: [mysql-8, mysql-9]
uncompared: Debezium moves the key to second place
steps:
  - stopped: |
      SET sql_generate_invisible_primary_key = ON; CREATE TABLE t (n INT);
      ALTER TABLE t ADD tenant BIGINT UNSIGNED NOT NULL FIRST; INSERT INTO t (tenant, n) VALUES (70, 1);
      SET sql_generate_invisible_primary_key = OFF;
      ALTER TABLE t MODIFY n BIGINT UNSIGNED NOT NULL FIRST; INSERT INTO t (tenant, n) VALUES (71, 20);
      ALTER TABLE t ALTER my_row_id SET VISIBLE;
      ALTER TABLE t MODIFY tenant BIGINT UNSIGNED NOT NULL FIRST; INSERT INTO t (tenant, n) VALUES (72, 30)
records:
  t:
    - { c: { my_row_id: 1, tenant: 70, n: 1 }, key: { my_row_id: 1 } }
    - { c: { my_row_id: 2, n: 20, tenant: 71 }, key: { my_row_id: 2 } }
    - { c: { tenant: 72, my_row_id: 3, n: 30 }, key: { my_row_id: 3 } }
log: { definition-corrected: 0 }
---
name: a declared column that looks like one is kept first by MySQL with InnoDB, and by no other
servers: [mysql-8, mysql-9, mariadb]
uncompared: Debezium moves the key to second place
before: |
  CREATE TABLE t (my_row_id BIGINT UNSIGNED AUTO_INCREMENT INVISIBLE PRIMARY KEY, n INT);
  CREATE TABLE m (my_row_id BIGINT UNSIGNED AUTO_INCREMENT INVISIBLE PRIMARY KEY, n INT) ENGINE MyISAM
steps: |
  ALTER TABLE t ADD tenant BIGINT UNSIGNED NOT NULL FIRST; INSERT INTO t (tenant, n) VALUES (70, 5);
  ALTER TABLE m ADD tenant BIGINT UNSIGNED NOT NULL FIRST; INSERT INTO m (tenant, n) VALUES (70, 5)
records:
  t: [c: { my_row_id: 1, tenant: 70, n: 5 }]
  m: [c: { my_row_id: 1, tenant: 70, n: 5 }]
log: { definition-corrected: 0 }
