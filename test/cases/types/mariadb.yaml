name: a UUID keeps its trailing zeros, and JSON is the text that was stored
core: true
servers: mariadb
types: |
  UUID | '123e4567-e89b-12d3-a456-426614170000' | "123e4567-e89b-12d3-a456-426614170000" | string d.data.Uuid
  JSON | '{"a":  1}'                            | "{\"a\":  1}"                          | string
---
name: addresses and compressed columns are text
core: true
servers: mariadb
alone: true
types: |
  INET6                  | 'fd00::'        | "fd00::"   | string
  INET4                  | '10.1.0.0'      | "10.1.0.0" | string
  TEXT COMPRESSED        | REPEAT('a', 120) | "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa" | string
  VARCHAR(99) COMPRESSED | 'short'         | "short"    | string
