name: a JSON document is the same compact text in both phases
core: true
servers: [mysql-8, mysql-9, mysql-5.7]
types: |
  JSON | '{"b": [1, 2.5, null], "a": true}'              | "{\"a\":true,\"b\":[1,2.5,null]}"      | string d.data.Json | json-text
  JSON | JSON_OBJECT('', 1, 'u', 18446744073709551615)   | "{\"\":1,\"u\":18446744073709551615}"  | string d.data.Json | json-text
  JSON | JSON_ARRAY(CAST(2.50 AS DECIMAL(5,2)))          | "[2.50]"                               | string d.data.Json
  JSON | JSON_ARRAY(TIMESTAMP '2024-01-02 03:04:05.12')  | "[\"2024-01-02 03:04:05.120000\"]"     | string d.data.Json | json-text
  JSON | '"é\\n😀"'                                      | "\"é\\n😀\""                           | string d.data.Json
  JSON | 'null'                                          | "null"                                 | string d.data.Json
  JSON | NULL                                            | null                                   | string d.data.Json
