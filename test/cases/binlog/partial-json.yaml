name: a partial JSON update gives the whole document
servers: [mysql-8, mysql-9]
before: CREATE TABLE t (id INT PRIMARY KEY, n INT, j JSON)
steps: |
  SET binlog_row_value_options = PARTIAL_JSON;
  INSERT INTO t VALUES (1, 1, '{"a": 0, "b": [1, 2], "text": "long enough for a diff to be the shorter form"}');
  UPDATE t SET n = 2, j = JSON_REMOVE(JSON_REPLACE(j, '$.a', 1), '$.b[0]')
records:
  t:
    - c: { id: 1, n: 1, j: '{"a":0,"b":[1,2],"text":"long enough for a diff to be the shorter form"}' }
    - u: { id: 1, n: 2, j: '{"a":1,"b":[2],"text":"long enough for a diff to be the shorter form"}' }
differences:
  partial-json: t.count
