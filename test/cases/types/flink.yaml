name: Flink's types are written as its debezium-json format reads them
uncompared: Debezium has no such mapping
options: { type.mapping: flink, server-time-zone: Europe/Berlin, value.converter.schemas.enable: false }
types: |
  TINYINT(1)        | 1                        | true
  BIGINT UNSIGNED   | 18446744073709551615     | 18446744073709551615
  DECIMAL(5,2)      | 2.5                      | 2.5
  DECIMAL(40,2)     | 2.5                      | "2.50"
  DATE              | '2024-01-02'             | "2024-01-02"
  TIME              | '03:04:05'               | "03:04:05"
  DATETIME          | '2024-01-02 03:04:05'    | "2024-01-02 03:04:05"
  TIMESTAMP NULL    | '2024-07-02 03:04:05'    | "2024-07-02 05:04:05"
  SET('a','b','c')  | 'a,c'                    | ["a","c"]
  POINT             | POINT(1, 1)              | "{\"coordinates\":[1,1],\"type\":\"Point\",\"srid\":0}"
