name: a value that fits no type stops the task, and can be left out on request
uncompared: it changes the options
before: SET sql_mode = 'ALLOW_INVALID_DATES'; CREATE TABLE t (id INT PRIMARY KEY, d DATE)
steps:
  - INSERT INTO t VALUES (1, '2023-02-31')
  - fails: [$db.t.d, event.converting.failure.handling.mode]
  - options: { event.converting.failure.handling.mode: warn }
records:
  t: [c: { id: 1, d: null }]
