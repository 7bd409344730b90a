name: a UUID keeps its trailing zeros, and JSON is the text that was stored
core: true
servers: mariadb
types: |
  UUID | '123e4567-e89b-12d3-a456-426614170000' | "123e4567-e89b-12d3-a456-426614170000" | string d.data.Uuid | stored-value
  JSON | '{"a":  1}'                            | "{\"a\":  1}"
fields:
  listed: { uuid_1: string d.data.Uuid, json_2: string }
  logged: { uuid_1: string d.data.Uuid, json_2: string d.data.Json }
---
name: addresses and compressed columns are text
core: true
servers: mariadb
flags: [--column-compression-threshold=10] # and a binlog that no other case has to read
types: |
  INET6                  | 'fd00::'        | "fd00::"   | string
  INET4                  | '10.1.0.0'      | "10.1.0.0" | string
  TEXT COMPRESSED        | REPEAT('a', 40) | "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa" | string
  VARCHAR(99) COMPRESSED | 'short'         | "short"    | string
differences:
  mariadb-features: task|count
