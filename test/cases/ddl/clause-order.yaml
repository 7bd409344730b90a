name: two columns can swap names in one ALTER, and a clause can refer to a later one
before: CREATE TABLE t (id INT PRIMARY KEY, a INT, b INT)
steps: |
  ALTER TABLE t CHANGE a b INT, CHANGE b a INT; INSERT INTO t (id, a, b) VALUES (1, 2, 3);
  ALTER TABLE t ADD c INT AFTER b2, CHANGE b b2 INT; INSERT INTO t (id, a, b2, c) VALUES (2, 3, 4, 5)
records:
  t: [c: { id: 1, a: 2, b: 3 }, c: { id: 2, a: 3, b2: 4, c: 5 }]
differences:
  server-ddl: task|count
