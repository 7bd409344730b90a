name: the row after a value of 20 MB is read, in both phases
uncompared: every other connector of Debezium's would decode it too
options: { column.truncate.to.3.chars: $db.t.s }
before: CREATE TABLE t (id INT PRIMARY KEY, s LONGTEXT, n INT); INSERT INTO t VALUES (1, REPEAT('a', 2e7), 1), (2, 'b', 2)
steps: INSERT INTO t VALUES (3, REPEAT('c', 2e7), 3), (4, 'd', 4)
servers: [mysql-8, mysql-9, mariadb-11]
flags: [--binlog-checksum=NONE] # and a binlog that no other test has to read
records:
  t: [r: { id: 1, s: aaa, n: 1 }, r: { id: 2, s: b, n: 2 }, c: { id: 3, s: ccc, n: 3 }, c: { id: 4, s: d, n: 4 }]
