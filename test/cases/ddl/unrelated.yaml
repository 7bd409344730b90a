name: DDL that concerns no captured table never stops capture
core: true
options: { table.include.list: $db.t }
before: CREATE TABLE t (id INT PRIMARY KEY)
steps:
  - CREATE PROCEDURE p() BEGIN DROP TABLE t; CREATE TABLE t (other INT); END
  - CREATE VIEW v AS SELECT * FROM t
  - CREATE EVENT e ON SCHEDULE EVERY 1 YEAR DISABLE DO ALTER TABLE t ADD z INT
  - CREATE TABLE other (s VARCHAR(9) UNICODE) /*!40100 DEFAULT CHARSET latin1 */
  - SET sql_log_bin = 0; CREATE TABLE unlogged (a INT); SET sql_log_bin = 1; ALTER TABLE unlogged DROP a, ADD b INT
  - CREATE TEMPORARY TABLE t (shadow TEXT); DROP TEMPORARY TABLE t
  - ANALYZE TABLE t; OPTIMIZE TABLE t; INSERT INTO t VALUES (1)
records:
  t: [c: { id: 1 }]
differences:
  server-ddl on mysql: task|count
  table-ddl-only on mariadb: prefix.count
